"""Finding the device that a user names, and the sound cards."""
