"""A take, played back in real time as if it were a device."""

from bridge.callbacks import Clock
from bridge.sources.source import Source
from bridge.takes import Take
from shared_state.messages.gestures import Gesture

_LONGEST_WAIT_SECONDS = 0.25  # the shared clock may be corrected meanwhile


class Replay(Source):
    take: Take

    def __init__(self, take: Take, clock: Clock) -> None:
        super().__init__(clock)
        self.take, self.kind, self.name = take, take.source, take.path.name

    def _run(self) -> None:
        batch: list[Gesture] = []
        for gesture in self.take.gestures():
            time = self._origin + gesture.time
            if time > self._clock():
                self._hand_on(batch)
                batch = []
            if not self._wait_until(time):
                return
            batch.append(gesture.model_copy(update={"time": time}))
        self._hand_on(batch)
        if self._wait_until(self._origin + self.take.seconds):
            self._changed("finished")

    def _wait_until(self, time: float) -> bool:
        """False if the source was closed first."""
        while not self._closing.is_set():
            if (seconds := time - self._clock()) <= 0:
                return True
            self._closing.wait(min(seconds, _LONGEST_WAIT_SECONDS))
        return False
