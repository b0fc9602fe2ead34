"""What all sources have in common: a thread that hands on gestures as they happen."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Literal

from bridge.callbacks import Clock
from bridge.takes import Take
from shared_state.messages import directions
from shared_state.messages.gestures import Gesture

Presence = Literal["lost", "back", "finished"]
MOST_IN_A_BATCH = 128  # what one `Played` holds


class Source(ABC):
    kind: directions.Source
    name: str
    take: Take | None = None

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="source", daemon=True)

    def start(
        self,
        deliver: Callable[[Sequence[Gesture]], None],
        changed: Callable[[Presence], None],
        origin: float | None = None,
    ) -> None:
        """Both are called on the source's thread. `origin` is the time of a take's 0; devices ignore it."""
        self._deliver, self._changed = deliver, changed
        self._origin = self._clock() if origin is None else origin
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join()

    def _hand_on(self, gestures: Sequence[Gesture]) -> None:
        for first in range(0, len(gestures), MOST_IN_A_BATCH):
            self._deliver(gestures[first : first + MOST_IN_A_BATCH])

    @abstractmethod
    def _run(self) -> None:
        """Hand on gestures until `_closing` is set."""
