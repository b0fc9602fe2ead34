"""Where is this player? From gestures to places in the score."""
