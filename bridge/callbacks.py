"""What devices are given by whoever runs them."""

from collections.abc import Callable

Clock = Callable[[], float]
"""Gives the time in seconds."""
Tell = Callable[[str], None]
"""Takes news for the user."""
