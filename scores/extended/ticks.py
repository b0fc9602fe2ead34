"""The grid of the notes that ordinary players see."""

TICKS_PER_QUARTER = 960


def ticks(quarters: float) -> int:
    return max(0, round(quarters * TICKS_PER_QUARTER))
