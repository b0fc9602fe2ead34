"""The built-in sound as a stream of PCM, for listening in a browser."""

from collections.abc import Callable

from bridge.outputs.output import Stage
from bridge.outputs.synthesised import SynthesisedOutput

_BLOCK_FRAMES = 1024
_GIVE_UP_SECONDS = 0.25  # further behind than this, skip ahead rather than catch up


class Stream(SynthesisedOutput):
    """Each block is made `lead_seconds` before its end, so with no lead every note is there in time."""

    name = "stream"

    def __init__(self, stage: Stage, deliver: Callable[[bytes, float], None], rate: int, lead_seconds: float) -> None:
        super().__init__(stage, rate, _BLOCK_FRAMES)
        self._deliver = deliver
        self._lead_seconds = lead_seconds
        self._thread.start()

    @property
    def latency_seconds(self) -> float:
        return self._lead_seconds

    def _run(self) -> None:
        time = self._stage.clock()
        while not self._closing.is_set():
            spare_seconds = time + self._block_seconds - self._lead_seconds - self._stage.clock()
            if abs(spare_seconds) > _GIVE_UP_SECONDS:
                self.tally.dropouts += 1
                time -= spare_seconds
            elif spare_seconds > 0:
                self._closing.wait(spare_seconds)
            self._deliver((self._render(time) * 32767).astype("<i2").tobytes(), time)
            time += self._block_seconds
