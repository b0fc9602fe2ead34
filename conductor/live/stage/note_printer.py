"""`play --csv`. It writes on a thread of its own, since whoever reads the table may be slow."""

import sys
import threading
from contextlib import suppress
from queue import SimpleQueue

from conductor import note_table
from scores.model import Score
from shared_state.messages.base import Message
from shared_state.messages.room import Room
from shared_state.messages.sounds import NoteOn


class NotePrinter:
    def __init__(self, score: Score) -> None:
        self._score = score
        self._origin = 0.0
        self._notes: SimpleQueue[tuple[NoteOn, float] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._write, name="csv", daemon=True)
        self._thread.start()

    def send(self, message: Message) -> None:
        if isinstance(message, Room) and message.takes_origin is not None:
            self._origin = message.takes_origin

    def add(self, note: NoteOn, time: float) -> None:
        self._notes.put((note, time - self._origin))

    def close(self) -> None:
        self._notes.put(None)
        self._thread.join()

    def _write(self) -> None:
        with suppress(BrokenPipeError):  # the music goes on after `| head`
            while entry := self._notes.get():
                sys.stdout.write(f"{note_table.row(self._score, *entry)}\n")
                if self._notes.empty():
                    sys.stdout.flush()
