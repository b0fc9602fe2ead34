"""How long work says how far it has come."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Is told the share that is done, from 0 to 1."""


def no_progress(_share: float) -> None:
    """For a caller who does not care."""
