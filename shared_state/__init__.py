"""The messages, the bus that carries them, and the shared clock. Knows no music theory."""
