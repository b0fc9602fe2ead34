"""The files of a recording. Each collects in memory, and can be read as it stands after every `save`."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import IO

from bridge.midi import protocol as midi
from bridge.midi.decoder import WIDEST_BEND_SEMITONES
from bridge.midi.writer import PerformanceWriter, Track, midi_file
from bridge.recording.formats import Label, frame_line
from bridge.sequencer import Sequencer
from scores.errors import InputError
from scores.files import replacing
from scores.midi import smf
from scores.midi.channels import DRUM_CHANNEL
from scores.model import BEAT_PITCH, Part, Score
from shared_state.messages.base import Message
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Bend, Gesture, KeyDown, KeyUp, Pedal, Tap

_TAP_SECONDS = 0.02


class RecordedFile(ABC):
    def __init__(self, path: Path, origin: float, label: Label) -> None:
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

    def __init__(self, path: Path, origin: float, label: Label, score: Score) -> None:
        super().__init__(path, origin, label)
        self._sequencer = Sequencer(score)
        self._writer = PerformanceWriter(score, origin)

    def receive(self, message: Message, now: float) -> None:
        self._sequencer.receive(message, now)

    def play_until(self, time: float, last: bool) -> None:
        for event in self._sequencer.due(time) + (self._sequencer.silence(time) if last else []):
            self._writer.play(event)
            self._unsaved = True

    def _write(self) -> None:
        self._replace(self._writer.to_bytes([self._label.as_remark()]))


class MidiTakeFile(RecordedFile):
    """A player's keys or taps, as their part's instrument."""

    def __init__(self, path: Path, origin: float, label: Label, part: Part) -> None:
        super().__init__(path, origin, label)
        self._title = part.name
        self._channel = DRUM_CHANNEL if part.drums or label.taps else 0
        self._track = Track(part.name)
        self._seconds = 0.0
        self._endings: dict[str | int, bytes] = {}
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
            case KeyDown(pitch=pitch, velocity=velocity):
                self._endings[pitch] = midi.key_up(self._channel, pitch)
                yield midi.key_down(self._channel, pitch, velocity)
            case Tap(velocity=velocity):
                yield from self._encode(KeyDown(time=gesture.time, pitch=BEAT_PITCH, velocity=velocity))
            case KeyUp(pitch=pitch) if pitch in self._endings:
                yield self._endings.pop(pitch)
            case Pedal(down=True):
                self._endings["pedal"] = midi.control(self._channel, smf.PEDAL, 0)
                yield midi.control(self._channel, smf.PEDAL, midi.FULL)
            case Pedal() if "pedal" in self._endings:
                yield self._endings.pop("pedal")
            case Bend(semitones=semitones):
                if abs(semitones) > self._bend_range_semitones:
                    self._bend_range_semitones = WIDEST_BEND_SEMITONES
                    yield from midi.bend_range(self._channel, WIDEST_BEND_SEMITONES)
                yield midi.bend(self._channel, semitones, self._bend_range_semitones)

    def _write(self) -> None:
        track = self._track.ended(self._seconds, self._endings.values())
        self._replace(midi_file(self._title, [track], [self._label.as_remark()]))


class FramesFile(RecordedFile):
    """What a microphone heard. It grows too fast to be written anew each time, so lines are added to it."""

    def __init__(self, path: Path, origin: float, label: Label) -> None:
        super().__init__(path, origin, label)
        self._waiting = bytearray(label.as_line())
        self._saved_bytes = 0

    def add(self, gesture: Gesture) -> None:
        if isinstance(gesture, Frame):
            self._waiting += frame_line(gesture, self._origin)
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


def _commit(file: IO[bytes], data: bytes) -> None:
    file.write(data)
    file.flush()
    os.fsync(file.fileno())  # a laptop's battery may run out too
