"""The files of a recording, and their names. Each collects in memory, and is readable after every `save`."""

import os
import re
import sys
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from bridge.midi import protocol as midi
from bridge.midi.decoder import WIDEST_BEND_SEMITONES
from bridge.midi.writer import PerformanceWriter, Track, midi_file
from bridge.recording.accompaniment import line_of
from bridge.recording.formats import FRAMES_VERSION, RecordingLabel
from bridge.recording.frame_records import frame_record
from bridge.sequencer import Sequencer
from scores.errors import InputError
from scores.files import numbered, replacing
from scores.midi import smf
from scores.midi.channels import DRUM_CHANNEL
from scores.model import BEAT_PITCH, Part, Score
from shared_state.messages.base import Message
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Bend, Gesture, KeyDown, KeyUp, Pedal, Tap

# What an instrument added to the keys keeps a channel of its own, so that it is known again when the take is read.
_CHANNEL_OF_ORIGIN = {"player": 0, "layer": 1, "ghost": 2, "drums": DRUM_CHANNEL}
_TAP_SECONDS = 0.02
_SETTLE_SECONDS = 0.2  # for a player's notes to cross the network, before the performance is written past them
_NUMBERED = re.compile(r"([0-9]{1,6})-")
_LONGEST_WORDS = 24  # two of these, at four bytes a letter, still fit a file name


def prepare_folder(folder: Path) -> None:
    """Create the folder and try writing to it, so that a bad one is refused before anyone has played."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and a recording needs a folder. Choose another name.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot record here ({error.strerror or error}). Choose another place.") from error


def claim_run(folder: Path, suffix: str) -> tuple[str, Path]:
    """The next free number and its performance file, which is made at once since two ensembles may share a folder."""
    prepare_folder(folder)
    taken = (int(match[1]) for path in folder.iterdir() if (match := _NUMBERED.match(path.name)))
    number = max(taken, default=0)
    while True:
        number += 1
        path = folder / f"{number:02}-performance{suffix}"
        with suppress(FileExistsError):
            path.touch(exist_ok=False)
            return f"{number:02}", path


def take_path(folder: Path, run: str, words: Collection[str], suffix: str, taken: Collection[Path]) -> Path:
    """A name that every system accepts, and that neither `taken` nor an earlier recording has."""
    stem = "-".join(filter(None, (run, "take", *map(_plain, words))))
    return next(path for path in numbered(folder / f"{stem}{suffix}") if path not in taken and not path.exists())


def _plain(text: str) -> str:
    """Letters and digits of any script, in lower case since some systems do not tell the cases apart."""
    kept = (c if unicodedata.category(c)[0] in "LMN" else " " for c in unicodedata.normalize("NFC", text).lower())
    words = "-".join("".join(kept).split())[:_LONGEST_WORDS].strip("-")
    return words.encode(sys.getfilesystemencoding(), "ignore").decode(sys.getfilesystemencoding())


class RecordedFile(ABC):
    def __init__(self, path: Path, origin: float, label: RecordingLabel) -> None:
        self.path = path
        self._origin, self._label = origin, label
        self._unsaved = True

    def save(self) -> None:
        """Raises InputError, and then loses nothing: the next call tries again."""
        if self._unsaved:
            self._write()
            self._unsaved = False

    def _replace(self, data: bytes) -> None:
        with replacing(self.path) as scratch, scratch.open("wb") as file:
            _commit(file, data)

    @abstractmethod
    def _write(self) -> None: ...


class PerformanceFile(RecordedFile):
    """All that was heard: the agents and the humans' keys, through the mixer."""

    def __init__(self, path: Path, origin: float, score: Score) -> None:
        super().__init__(path, origin, RecordingLabel())
        self._sequencer = Sequencer(score)
        self._writer = PerformanceWriter(score, origin)

    def receive(self, message: Message, now: float) -> None:
        self._sequencer.receive(message, now)

    def advance(self, now: float, last: bool) -> None:
        """Add the events that are due. With `last`, release all that still sounds."""
        time = now if last else now - _SETTLE_SECONDS
        for event in self._sequencer.due(time) + (self._sequencer.silence(time) if last else []):
            self._writer.play(event)
            self._unsaved = True

    def _write(self) -> None:
        self._replace(self._writer.to_bytes([self._label.as_remark()]))


class MidiTakeFile(RecordedFile):
    """A player's keys or taps, as their part's instrument."""

    def __init__(self, path: Path, origin: float, label: RecordingLabel, part: Part) -> None:
        super().__init__(path, origin, label)
        self._title = part.name
        self._channel = DRUM_CHANNEL if part.drums or label.taps else 0
        self._track = Track(part.name)
        self._seconds = 0.0
        self._endings: dict[str | tuple[int, int], bytes] = {}
        self._bend_range_semitones = midi.USUAL_BEND_SEMITONES
        self._track.add(0, bytes((smf.PROGRAM | self._channel, 0 if label.taps else part.program)))

    def add(self, gesture: Gesture) -> None:
        for data in self._encode(gesture):
            self._track.add(gesture.time - self._origin, data)
        self._seconds = max(self._seconds, gesture.time - self._origin)
        self._unsaved = True
        if isinstance(gesture, Tap):
            self.add(KeyUp(time=gesture.time + _TAP_SECONDS, pitch=BEAT_PITCH))

    def _encode(self, gesture: Gesture) -> Iterable[bytes]:
        match gesture:
            case KeyDown(pitch=pitch, velocity=velocity, origin=origin):
                channel = self._channel or _CHANNEL_OF_ORIGIN[origin]
                self._endings[pitch, channel] = midi.key_up(channel, pitch)
                yield midi.key_down(channel, pitch, velocity)
            case Tap(velocity=velocity):
                yield from self._encode(KeyDown(time=gesture.time, pitch=BEAT_PITCH, velocity=velocity))
            case KeyUp(pitch=pitch):
                keys = ((pitch, channel) for channel in _CHANNEL_OF_ORIGIN.values())
                yield from (self._endings.pop(key) for key in keys if key in self._endings)
            case Pedal(down=True):
                self._endings["pedal"] = midi.control(self._channel, smf.PEDAL, 0)
                yield midi.control(self._channel, smf.PEDAL, midi.FULL)
            case Pedal() if "pedal" in self._endings:
                yield self._endings.pop("pedal")
            case Bend(semitones=semitones, pitch=None):
                if abs(semitones) > self._bend_range_semitones:
                    self._bend_range_semitones = WIDEST_BEND_SEMITONES
                    yield from midi.bend_range(self._channel, WIDEST_BEND_SEMITONES)
                yield midi.bend(self._channel, semitones, self._bend_range_semitones)

    def _write(self) -> None:
        track = self._track.ended(self._seconds, self._endings.values())
        self._replace(midi_file(self._title, [track], [self._label.as_remark()]))


class _GrowingFile(RecordedFile):
    """It grows too fast to be written anew each time, so entries are appended."""

    def __init__(self, path: Path, origin: float, label: RecordingLabel) -> None:
        super().__init__(path, origin, label)
        self._waiting = bytearray(label.as_line())
        self._saved_bytes = 0

    def _append(self, entry: bytes) -> None:
        self._waiting += entry
        self._unsaved = True

    def _write(self) -> None:
        try:
            with self.path.open("r+b" if self._saved_bytes else "wb") as file:
                file.seek(self._saved_bytes)  # over whatever a failed attempt left
                _commit(file, bytes(self._waiting))
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written ({error.strerror or error}).") from error
        self._saved_bytes += len(self._waiting)
        self._waiting.clear()


class FramesFile(_GrowingFile):
    """The analysis of what one microphone heard."""

    def __init__(self, path: Path, origin: float, label: RecordingLabel) -> None:
        super().__init__(path, origin, label.model_copy(update={"version": FRAMES_VERSION}))

    def add(self, gesture: Gesture) -> None:
        if isinstance(gesture, Frame):
            self._append(frame_record(gesture, self._origin))


class NotesFile(_GrowingFile):
    """What went on around the takes: see `bridge.recording.accompaniment`."""

    def __init__(self, path: Path, origin: float) -> None:
        super().__init__(path, origin, RecordingLabel())

    def receive(self, message: Message, _now: float) -> None:
        if line := line_of(message, self._origin):
            self._append(line)


def _commit(file: IO[bytes], data: bytes) -> None:
    file.write(data)
    file.flush()
    os.fsync(file.fileno())  # so that a power cut loses no more than a crash
