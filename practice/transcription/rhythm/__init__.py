"""From the times of the notes to their places in the bar."""
