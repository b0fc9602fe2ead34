"""What the process that makes the sound is asked for, and its helpers."""
