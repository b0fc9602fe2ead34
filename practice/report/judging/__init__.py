"""From a take to findings: which notes were right, and where the player stopped."""
