"""Splits what is played into runs, and keeps each as a performance file and a take for every player.

A run is one go at the piece. Nothing here has a clock or a thread: every call is told the time.
"""

import math
from collections import Counter, deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bridge.recording import files
from bridge.recording.accompaniment import Jump
from bridge.recording.files import FramesFile, MidiTakeFile, NotesFile, PerformanceFile, RecordedFile
from bridge.recording.formats import FRAMES_SUFFIX, NOTES_SUFFIX, RecordingLabel
from scores.errors import InputError
from scores.model import NEAR_QUARTERS, Score
from shared_state.messages.base import Message
from shared_state.messages.directions import Directions, Player, Source
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Gesture, KeyDown, KeyUp, Pedal, Played, Tap
from shared_state.messages.heard import Heard


@dataclass(frozen=True)
class RecordingSettings:
    """The defaults are those of `--record`."""

    save_seconds: float = 0.4
    """Between saves. With the time that a save takes, a crash loses less than a second."""
    memory_seconds: float = 15.0
    """The orchestra joins a player some notes after their first, so this much is kept while it waits."""
    lead_in_seconds: float = 1.0
    """Kept before a player's first note, so that a microphone's follower can measure the room's noise."""
    count_in_seconds: float = 0.25
    """Kept before a cue, because the clicks of its count-in are sent just ahead of it."""
    ring_out_seconds: float = 5.0
    """Kept after the end of the piece, for the players' last notes."""
    longest_break_seconds: float = 60.0
    """A stop to talk or to find the place belongs to the run. After a longer one, a new run begins."""
    longest_run_seconds: float = 3 * 3600.0
    """An endless loop is cut into takes that can still be read."""
    keep_breaks: bool = True
    """If false, what is played while the music is stopped is left out, but for the notes that start it."""
    resuming_seconds: float = 2.0
    """Those reach back this far, and further while they lead up to each other with no longer gap."""
    end_at_rewind: bool = False
    """Whether a run ends when the orchestra is sent back to wait at the start, or a loop is set or cleared."""
    performance_as_notes: bool = False
    """Keep the agents' notes with their places in the score (`NotesFile`), instead of a MIDI file."""


@dataclass(frozen=True)
class RecordedTake:
    path: Path
    """`bridge.takes.open_take` reads it."""
    player: Player
    notes_heard: int
    """How many onsets the seat's follower recognised."""


@dataclass(frozen=True)
class RecordedRun:
    """A run that is over and on disk. Its files share one clock."""

    performance: Path
    takes: tuple[RecordedTake, ...]
    origin: float
    end_time: float
    """On the shared clock."""

    @property
    def paths(self) -> list[Path]:
        return [self.performance, *(take.path for take in self.takes)]

    def delete(self) -> None:
        for path in self.paths:
            with suppress(OSError):  # Windows cannot delete a file that is being read
                path.unlink()


class _RunStart(NamedTuple):
    origin: float
    """The time on the shared clock that is 0 in the files."""
    piece_time: float | None = None
    """When the first bar began, if the run began there."""
    opener: str | None = None
    """The player whose first note started the music. Their take will start it again, so it is given no start time."""


class _OpenRun:
    """The files of the run that is being played."""

    def __init__(self, folder: Path, score: Score, start: _RunStart, as_notes: bool) -> None:
        self.start = start
        self._folder, self._score = folder, score
        self._number, path = files.claim_run(folder, NOTES_SUFFIX if as_notes else ".mid")
        self._performance = NotesFile(path, start.origin) if as_notes else PerformanceFile(path, start.origin, score)
        self._takes: dict[tuple[int, str, Source], MidiTakeFile | FramesFile] = {}
        self._newest_takes: dict[tuple[int, str], Path] = {}
        self._notes_heard: Counter[Path] = Counter()
        self._players: dict[tuple[int, str], Player] = {}

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, Directions):
            self._players |= {(player.part, player.id): player for player in message.players}
        elif isinstance(message, Heard):
            if message.move != "stay" and (path := self._newest_takes.get((message.part, message.player))):
                self._notes_heard[path] += 1
        elif isinstance(message, Played):
            if message.part > len(self._score.parts):
                return
            gestures = tuple(gesture for gesture in message.gestures if gesture.time >= self.start.origin)
            message = message.model_copy(update={"gestures": gestures})
            for gesture in gestures:
                self._add_to_take(message.part, message.player, gesture)
        self._performance.receive(message, now)

    def save(self, now: float, last: bool = False) -> None:
        """One file that cannot be written does not stop the others."""
        if isinstance(self._performance, PerformanceFile):
            self._performance.advance(now, last)
        failure = None
        for file in self._files():
            try:
                file.save()
            except InputError as error:
                failure = error
        if failure:
            raise failure

    def summary(self, end_time: float) -> RecordedRun:
        takes = []
        for (part, player_id, source), file in self._takes.items():
            seated = self._seated(part, player_id)
            player = Player(id=player_id, part=part, also=seated.also, name=seated.name, source=source)
            takes.append(RecordedTake(file.path, player, self._notes_heard[file.path]))
        return RecordedRun(self._performance.path, tuple(takes), self.start.origin, end_time)

    def _seated(self, part: int, player: str) -> Player:
        return self._players.get((part, player)) or Player(id=player, part=part)

    def _files(self) -> list[RecordedFile]:
        return [self._performance, *self._takes.values()]

    def _add_to_take(self, part: int, player: str, gesture: Gesture) -> None:
        source: Source = "mic" if isinstance(gesture, Frame) else "tap" if isinstance(gesture, Tap) else "midi"
        if (part, player, source) not in self._takes and isinstance(gesture, KeyDown | Tap | Frame):
            self._takes[part, player, source] = self._new_take(part, player, source)
        if take := self._takes.get((part, player, source)):
            take.add(gesture)
            self._newest_takes[part, player] = take.path

    def _new_take(self, number: int, player: str, source: Source) -> MidiTakeFile | FramesFile:
        origin, piece_time, opener = self.start
        start_seconds = None if piece_time is None or player == opener else round(piece_time - origin, 5)
        label = RecordingLabel(piece_start_seconds=start_seconds, taps=source == "tap")
        seated = self._seated(number, player)
        part, suffix = self._score.merged(seated.parts).part(number), FRAMES_SUFFIX if source == "mic" else ".mid"
        words = part.name, seated.name
        path = files.take_path(self._folder, self._number, words, suffix, [file.path for file in self._files()])
        return FramesFile(path, origin, label) if source == "mic" else MidiTakeFile(path, origin, label, part)


class RunSplitter:
    """Only `save` touches the disk. If it raises InputError or OSError, the next call makes up for it."""

    def __init__(self, folder: Path, score: Score, settings: RecordingSettings) -> None:
        self.saved: list[RecordedRun] = []
        self._folder, self._score, self._settings = folder, score, settings
        self._unread: deque[tuple[Message, float]] = deque()
        self._memory: deque[tuple[Message, float]] = deque()
        """The latest messages that no run has been given, with their times of arrival."""
        self._directions = Directions()
        self._run: _OpenRun | None = None
        self._end_time = math.inf
        self._players_stopped = False
        self._unsaved: deque[tuple[_OpenRun, float]] = deque()

    def receive(self, message: Message, now: float) -> None:
        """May be called on another thread than `save`."""
        self._unread.append((message, now))

    def save(self, now: float, end_run: bool = False) -> None:
        while self._unread:
            self._read(*self._unread[0])
            self._unread.popleft()
        if end_run or now >= self._end_time:
            self._end(now)
        while self._unsaved:
            run, end_time = self._unsaved[0]
            run.save(end_time, last=True)
            self.saved.append(run.summary(end_time))
            self._unsaved.popleft()
        if self._run:
            self._run.save(now)

    def _read(self, message: Message, now: float) -> None:
        if now >= self._end_time:
            self._end(self._end_time)
        if isinstance(message, Directions):
            self._change_state(message, now)
        elif self._run is None and self._directions.state == "playing":  # the last run was ended in mid-piece
            self._change_state(self._directions, now)
        left_out = not self._settings.keep_breaks and self._directions.state in ("waiting", "paused")
        if self._run and (isinstance(message, Directions) or not left_out):
            self._run.receive(message, now)
        elif not isinstance(message, Directions):
            self._memory.append((message, now))
            self._forget(now - self._settings.memory_seconds)

    def _change_state(self, directions: Directions, now: float) -> None:
        before, settings = self._directions, self._settings
        rewound = directions.cue.number != before.cue.number and directions.cue.place_quarters < NEAR_QUARTERS
        is_other_go = (rewound and directions.state != "playing") or _loop_span(directions) != _loop_span(before)
        if (before.state == "ended" and directions.state != "ended") or (settings.end_at_rewind and is_other_go):
            self._end(now)
        self._note_jump(directions, now)
        if directions.cue.number != before.cue.number and directions.cue.time is None and not settings.keep_breaks:
            self._forget(now)  # it was played before the orchestra was told to wait here
        if directions.state == "playing":
            self._forget(now - settings.memory_seconds if settings.keep_breaks else self._opening_time(now))
            self._run = self._run or self._begin(directions, now)
            for message, time in self._memory:
                if time >= self._run.start.origin:
                    self._run.receive(message, time)
            self._memory.clear()
            self._end_time = math.inf
        elif directions.state != before.state:
            ended = directions.state == "ended"
            self._end_time = now + (settings.ring_out_seconds if ended else settings.longest_break_seconds)
        if self._run:
            self._end_time = min(self._end_time, self._run.start.origin + settings.longest_run_seconds)
        self._directions = directions

    def _opening_time(self, now: float) -> float:
        """A lone player starts the orchestra with their fourth right note. The run has the three before it too."""
        gap_seconds, time, place = self._settings.resuming_seconds, now, math.inf
        for message, arrival in reversed(self._memory):
            if isinstance(message, Heard) and message.place_quarters != place:
                if arrival < time - gap_seconds or message.place_quarters > place:
                    break
                time, place = min(arrival, message.onset_time), message.place_quarters
        return min(now - gap_seconds, time - self._settings.count_in_seconds)

    def _note_jump(self, directions: Directions, now: float) -> None:
        """Starting again after the players have stopped by themselves is their doing, and no jump."""
        before, cue = self._directions, directions.cue
        is_new_cue = cue.number != before.cue.number
        if self._run and is_new_cue and not self._players_stopped:
            self._run.receive(_jump(directions, cue.time if cue.seamless and cue.time else now), now)
        if directions.state != before.state:
            self._players_stopped = (before.state, directions.state, is_new_cue) == ("playing", "waiting", False)

    def _forget(self, before_time: float) -> None:
        """An open run is still given the releases, or a key that was down at a stop would stay down in its take."""
        while self._memory and self._memory[0][1] < before_time:
            message, time = self._memory.popleft()
            if self._run and isinstance(message, Played):
                releases = tuple(filter(_is_release, message.gestures))
                self._run.receive(message.model_copy(update={"gestures": releases}), time)

    def _begin(self, directions: Directions, now: float) -> _OpenRun:
        cue = directions.cue
        if cue.time is not None and cue.number != self._directions.cue.number:
            piece_time = cue.time if cue.place_quarters < NEAR_QUARTERS else None
            start = _RunStart(min(now, cue.time) - self._settings.count_in_seconds, piece_time)
        else:
            start = self._start_by_a_player(now)
        run = _OpenRun(self._folder, self._score, start, self._settings.performance_as_notes)
        run.receive(directions, start.origin)
        run.receive(_jump(directions, start.origin), start.origin)
        return run

    def _start_by_a_player(self, now: float) -> _RunStart:
        heard = [message for message, _ in self._memory if isinstance(message, Heard)]
        gestures = (g for message, _ in self._memory if isinstance(message, Played) for g in message.gestures)
        times = [gesture.time for gesture in gestures if isinstance(gesture, KeyDown | Tap)]
        origin = min([now, *times, *(note.onset_time for note in heard)]) - self._settings.lead_in_seconds
        if opening := next((note for note in reversed(heard) if note.place_quarters < NEAR_QUARTERS), None):
            return _RunStart(origin, opening.onset_time, opening.player)
        return _RunStart(origin)

    def _end(self, time: float) -> None:
        if self._run:
            self._forget(math.inf)
            self._unsaved.append((self._run, time))
        self._run, self._end_time = None, math.inf


def _loop_span(directions: Directions) -> tuple[float, float] | None:
    return (directions.loop.start_quarters, directions.loop.end_quarters) if directions.loop else None


def _jump(directions: Directions, time: float) -> Jump:
    limit = directions.limit_quarters
    return Jump(
        time=time, place_quarters=directions.cue.place_quarters, limit_quarters=None if math.isinf(limit) else limit
    )


def _is_release(gesture: Gesture) -> bool:
    return isinstance(gesture, KeyUp) or (isinstance(gesture, Pedal) and not gesture.down)
