"""From a part and a timeline to notes that carry their time."""
