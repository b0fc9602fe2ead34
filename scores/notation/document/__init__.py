"""From the bytes of a user's file to a safe, repaired tree."""
