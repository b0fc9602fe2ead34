"""The hidden Markov model that follows a MIDI instrument."""
