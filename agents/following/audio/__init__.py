"""Following a voice or an acoustic instrument, frame by frame."""
