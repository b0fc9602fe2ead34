"""Notation to extended MIDI, and extended MIDI to each part's notes."""
