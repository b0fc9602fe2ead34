"""Where one run ends and the next begins. It has no clock: every call is told the time."""

import math
from collections import deque
from dataclasses import dataclass
from pathlib import Path

from bridge.recording.run import Beginning, Run
from scores.model import NEAR_QUARTERS, Score
from shared_state.messages.base import Message
from shared_state.messages.directions import Directions
from shared_state.messages.gestures import KeyDown, Played, Tap
from shared_state.messages.heard import Heard


@dataclass(frozen=True)
class RecordingSettings:
    memory_seconds: float = 15.0
    """The orchestra joins a player some notes after their first, so this much is kept while it waits."""
    lead_in_seconds: float = 1.0
    """Before the first note, for a microphone's follower to hear the room."""
    count_in_seconds: float = 0.25
    """A count-in is sent just before the cue that it leads to."""
    ring_out_seconds: float = 5.0
    """After the end of the piece, for the players' last notes."""
    longest_break_seconds: float = 60.0
    """A stop to talk or to find the place belongs to the run. After a longer one, a new run begins."""
    longest_run_seconds: float = 3 * 3600.0
    """An endless loop is cut into takes that can still be read."""


SETTINGS = RecordingSettings()


class Runs:
    """Only `save` touches the disk. If it raises InputError or OSError, the next call makes up for it."""

    def __init__(self, folder: Path, score: Score) -> None:
        self._folder, self._score = folder, score
        self._unread: deque[tuple[Message, float]] = deque()
        self._memory: deque[tuple[Message, float]] = deque()
        self._directions = Directions()
        self._run: Run | None = None
        self._end_time = math.inf
        self._finished: deque[tuple[Run, float]] = deque()
        self.paths: list[Path] = []
        """Of the runs that are over and saved."""

    def receive(self, message: Message, now: float) -> None:
        """May be called on another thread than `save`."""
        self._unread.append((message, now))

    def save(self, now: float, last: bool = False) -> None:
        while self._unread:
            self._read(*self._unread[0])
            self._unread.popleft()
        if last or now >= self._end_time:
            self._finish(now)
        while self._finished:
            run, end_time = self._finished[0]
            run.save(end_time, last=True)
            self.paths += [file.path for file in self._finished.popleft()[0].files]
        if self._run:
            self._run.save(now)

    def _read(self, message: Message, now: float) -> None:
        if now >= self._end_time:
            self._finish(self._end_time)
        if isinstance(message, Directions):
            self._obey(message, now)
        if self._run:
            self._run.receive(message, now)
        elif not isinstance(message, Directions):
            self._memory.append((message, now))
            while self._memory[0][1] < now - SETTINGS.memory_seconds:
                self._memory.popleft()

    def _obey(self, directions: Directions, now: float) -> None:
        before = self._directions
        if before.state == "ended" and directions.state != "ended":
            self._finish(now)
        if directions.state == "playing":
            self._run = self._run or self._begin(directions, now)
            self._end_time = self._run.beginning.origin + SETTINGS.longest_run_seconds
        elif directions.state != before.state:
            ended = directions.state == "ended"
            self._end_time = now + (SETTINGS.ring_out_seconds if ended else SETTINGS.longest_break_seconds)
        self._directions = directions

    def _begin(self, directions: Directions, now: float) -> Run:
        cue = directions.cue
        if cue.time is not None and cue.number != self._directions.cue.number:
            from_the_top = cue.place_quarters < NEAR_QUARTERS
            beginning = Beginning(min(now, cue.time) - SETTINGS.count_in_seconds, cue.time if from_the_top else None)
        else:
            beginning = self._begun_by_a_player(now)
        run = Run(self._folder, self._score, beginning)
        run.receive(directions, beginning.origin)
        for message, time in self._memory:
            if time >= beginning.origin:
                run.receive(message, time)
        self._memory.clear()
        return run

    def _begun_by_a_player(self, now: float) -> Beginning:
        heard = [message for message, _ in self._memory if isinstance(message, Heard)]
        gestures = (g for message, _ in self._memory if isinstance(message, Played) for g in message.gestures)
        times = [gesture.time for gesture in gestures if isinstance(gesture, KeyDown | Tap)]
        origin = min([now, *times, *(note.onset_time for note in heard)]) - SETTINGS.lead_in_seconds
        if opening := next((note for note in reversed(heard) if note.place_quarters < NEAR_QUARTERS), None):
            return Beginning(origin, opening.onset_time, opening.player)
        return Beginning(origin)

    def _finish(self, time: float) -> None:
        if self._run:
            self._finished.append((self._run, time))
        self._run, self._end_time = None, math.inf
