"""A performance as a MIDI or sound file: written at once from its messages, or live as an output."""

import math
import os
import threading
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.events import NoteEnd, NoteStart, OutputEvent
from bridge.midi.writer import PerformanceWriter
from bridge.outputs.output import EventSink, OutputContext
from bridge.sequencer import Sequencer
from bridge.specs import FILE_SUFFIXES
from scores.errors import InputError
from scores.files import check_output, replacing
from scores.model import Score
from scores.progress import Progress, no_progress
from shared_state.messages.base import Message
from shared_state.messages.gestures import Played
from shared_state.messages.sounds import NoteOn

if TYPE_CHECKING:
    from bridge.outputs.sound_file import SoundWriter

_LEAD_IN_SECONDS = 0.25
_LONGEST_SILENCE_SECONDS = 30.0  # longer than the rests of one player whose own notes are not in the file
_WRITE_SECONDS = 0.25


def write_performance(
    path: Path,
    score: Score,
    messages: Iterable[Message],
    soundfont: Path | None = None,
    monitor: bool = True,
    progress: Progress = no_progress,
) -> None:
    """Write a .mid, .wav or .flac file. It begins at the messages' time 0, or at the first event if that is sooner."""
    check_output(path, FILE_SUFFIXES)
    events = events_of(Sequencer(score, monitor), messages)
    origin = min(0.0, events[0].time) if events else 0.0
    with replacing(path) as scratch:
        if path.suffix.lower() == ".mid":
            writer = PerformanceWriter(score, origin)
            for event in events:
                writer.play(event)
            scratch.write_bytes(writer.to_bytes())
        else:
            from bridge.outputs.sound_file import write_sound

            write_sound(scratch, score, events, origin, soundfont, progress)


def events_of(sequencer: Sequencer, messages: Iterable[Message]) -> list[OutputEvent]:
    now = 0.0  # directions carry no time: they take effect with the note before them
    for message in messages:
        if isinstance(message, Played) and message.gestures:
            now = message.gestures[0].time
        elif isinstance(message, NoteOn):
            now = message.time
        sequencer.receive(message, now)
    return sequencer.due(math.inf)


class _FileClock:
    """Maps the shared clock to seconds in a live file, cutting the wait for the first note and very long silences."""

    def __init__(self) -> None:
        self._origin = -math.inf
        self._standstill_seconds = _LEAD_IN_SECONDS
        self._held = 0

    def seconds(self, time: float) -> float:
        return min(time - self._origin, self._standstill_seconds)

    def place(self, event: OutputEvent) -> OutputEvent:
        seconds = self.seconds(event.time)
        if isinstance(event, NoteStart | NoteEnd):
            self._origin = event.time - seconds
            self._held += 1 if isinstance(event, NoteStart) else -1
            self._standstill_seconds = math.inf if self._held else seconds + _LONGEST_SILENCE_SECONDS
        return replace(event, time=seconds)


class FileSink(EventSink):
    """The file appears when the output is closed, unless nothing was played."""

    def __init__(self, context: OutputContext, path: Path) -> None:
        check_output(path, FILE_SUFFIXES)
        if not os.access(path.parent, os.W_OK):
            raise InputError(f"{path}: this folder cannot be written to. Choose another place.")
        self.name = str(path)
        self._context, self._path = context, path
        self._file_clock = _FileClock()
        self._begun, self._closing = False, threading.Event()
        self._writer = self._make_writer()
        self._thread = threading.Thread(target=self._run, name=f"writing {path.name}", daemon=True)

    def play(self, event: OutputEvent) -> None:
        self._writer.play(self._file_clock.place(event))
        if isinstance(event, NoteStart) and not self._begun:
            self._begun = True
            self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._begun:
            self._thread.join()

    def _make_writer(self) -> "PerformanceWriter | SoundWriter":
        if self._path.suffix.lower() == ".mid":
            return PerformanceWriter(self._context.score, 0.0)
        from bridge.outputs.sound_file import SoundWriter

        return SoundWriter(self._context.score, 0.0, self._context.soundfont)

    def _run(self) -> None:
        """Sound is made here, a little behind the music, so that making it never holds up a note."""
        try:
            with replacing(self._path) as scratch:
                if isinstance(self._writer, PerformanceWriter):
                    self._closing.wait()
                    scratch.write_bytes(self._writer.to_bytes())
                    return
                with self._writer.opened(scratch):
                    while not self._closing.wait(_WRITE_SECONDS):
                        self._writer.write_until(self._file_clock.seconds(self._context.clock()) - _WRITE_SECONDS)
                    self._writer.write_until(self._writer.end_time)
        except InputError as error:
            self._context.tell(str(error))
