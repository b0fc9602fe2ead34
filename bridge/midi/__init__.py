"""MIDI as bytes: decoding gestures, encoding the orchestra, files and ports."""
