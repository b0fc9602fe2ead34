"""From what is written to what sounds."""
