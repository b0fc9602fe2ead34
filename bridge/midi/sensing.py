"""Active sensing. A five-pin cable can come out while its port stays, and only the end of this pulse tells."""

import math
from collections.abc import Sequence
from typing import Literal

ACTIVE_SENSING = 0xFE
SILENT_SECONDS = 0.6  # twice what the standard allows, for wireless MIDI
STEADY_SECONDS = 2.0  # a program that sends it now and then has promised nothing


class Sensing:
    def __init__(self) -> None:
        self._first_pulse = math.inf
        self._last_message = -math.inf
        self._promised = self._lost = False

    def check(self, messages: Sequence[Sequence[int]], now: float) -> Literal["lost", "back"] | None:
        """`messages` are all that came since the last call."""
        if messages:
            self._last_message = now
            if any(data and data[0] == ACTIVE_SENSING for data in messages):
                self._first_pulse = min(self._first_pulse, now)
                self._promised = now - self._first_pulse >= STEADY_SECONDS
            was_lost, self._lost = self._lost, False
            return "back" if was_lost else None
        if now - self._last_message > SILENT_SECONDS:
            self._first_pulse = math.inf
            if self._promised:
                self._promised, self._lost = False, True
                return "lost"
        return None
