"""All musical intelligence: following, tempo, key, listening to each other, playing. No I/O."""
