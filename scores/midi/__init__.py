"""Ordinary MIDI files: their bytes, their channels, and reading one as a score."""
