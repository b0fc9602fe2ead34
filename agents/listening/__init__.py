"""From a human's followed notes to their row of the shared table."""
