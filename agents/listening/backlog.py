"""Catching up when there are more microphones than the processor can follow.

Following half of the frames is a little less exact, but far better than following all of them ever later.
"""

from collections.abc import Sequence
from math import inf

from shared_state.messages.gestures import Gesture

_BEHIND_SECONDS = 0.1


class Backlog:
    """Of one player. A delay that is always there is the network's, and no reason to hurry."""

    def __init__(self) -> None:
        self._least_seconds, self._frames = inf, 0

    def thinned(self, gestures: Sequence[Gesture], now: float) -> Sequence[Gesture]:
        """All of them, or every other frame if they have waited longer than usual."""
        if not gestures or gestures[-1].kind != "frame":
            return gestures
        delay_seconds = now - gestures[-1].time
        self._least_seconds = min(self._least_seconds, max(delay_seconds, 0.0))
        first, self._frames = self._frames % 2, self._frames + len(gestures)
        return gestures[first::2] if delay_seconds > self._least_seconds + _BEHIND_SECONDS else gestures
