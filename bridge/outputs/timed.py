"""An output that hands each event to an instrument at the very moment that it has to."""

import sys
import threading
import time

from bridge.events import Event
from bridge.midi.ports import CHECK_SECONDS
from bridge.outputs.output import Output, Stage
from shared_state.messages.base import Message

_COARSE_SECONDS = 0.02 if sys.platform == "win32" else 0.0  # there, only `sleep` is exact
_FINE_STEP_SECONDS = 0.001
_LULL_SECONDS = 0.01  # enough to look after the instrument without making a note late


class Instrument:
    """This one is `none`: it plays nothing."""

    name = "none"
    audible = False

    def play(self, event: Event) -> None:
        pass

    def tend(self) -> None:
        """Called a few times a second, between notes."""

    def close(self) -> None:
        pass


class TimedOutput(Output):
    def __init__(self, stage: Stage, instrument: Instrument, latency_seconds: float = 0.0) -> None:
        super().__init__(stage)
        self.name, self.audible = instrument.name, instrument.audible
        self._instrument = instrument
        self._latency_seconds = latency_seconds
        self._closing = False
        self._news = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"output {self.name}", daemon=True)
        self._thread.start()

    @property
    def latency_seconds(self) -> float:
        return self._latency_seconds

    def send(self, message: Message) -> None:
        super().send(message)
        self._news.set()

    def close(self) -> None:
        self._closing = True
        self._news.set()
        self._thread.join()

    def _sounding_time(self) -> float:
        """Of what is handed over now."""
        return self._stage.clock() + self._latency_seconds

    def _run(self) -> None:
        next_tending = time.monotonic() + CHECK_SECONDS
        try:
            while not self._closing:
                self._news.clear()
                self._play_what_is_due()
                if time.monotonic() > next_tending and self._seconds_to_spare() > _LULL_SECONDS:
                    next_tending = time.monotonic() + CHECK_SECONDS
                    self._instrument.tend()
                self._wait(min(self._seconds_to_spare(), CHECK_SECONDS))
            self._play_what_is_due()
        finally:
            for event in self._sequencer.silence(self._sounding_time()):
                self._instrument.play(event)
            self._instrument.close()

    def _play_what_is_due(self) -> None:
        self._read_inbox()
        now, handed = self._sounding_time(), []
        for event in self._sequencer.due(now, now):
            self._instrument.play(event)
            handed.append((event, self._sounding_time()))
        for event, sounding_time in handed:
            self._report(event, sounding_time)

    def _seconds_to_spare(self) -> float:
        return self._sequencer.next_time - self._sounding_time()

    def _wait(self, seconds: float) -> None:
        if seconds > _COARSE_SECONDS:
            self._news.wait(seconds - _COARSE_SECONDS)
        elif seconds > 0:
            time.sleep(min(seconds, _FINE_STEP_SECONDS))
