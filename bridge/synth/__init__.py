"""A General MIDI SoundFont player in NumPy."""
