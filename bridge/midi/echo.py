"""Recognising our own output at an input. Many instruments and interfaces send back whatever they receive.

Left alone, the orchestra's notes would count as the player's, and each of the player's would go round for ever. The
output and the input are in different processes, and an echo may be back within a millisecond, sooner than a message on
the bus. So an output writes each message to a file in shared memory just before it sends it, and inputs read that.

A player in unison with the orchestra also repeats what was sent, so nothing is dropped without proof of an echo: a key
that comes again while it is still down, or several of the orchestra's messages that all come back in order.
"""

import mmap
import struct
import threading
import time
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from scores.midi.smf import CONTROL, NOTE_OFF, NOTE_ON, PEDAL, PITCH_BEND

ECHO_ADVICE = (
    "The instrument sends back what it receives, and Ripieno ignores that. To stop it, turn off MIDI Thru, Soft Thru "
    "or Echo in its settings or in the program that it goes through."
)
LONGEST_ECHO_SECONDS = 0.3  # Bluetooth MIDI in both directions stays well under this
JITTER_SECONDS = 0.1  # on a busy computer an echo may be this much later than usual
PROOFS = 3
_LAYER_SECONDS = 0.005  # a key that comes again sooner is a layered voice, which the decoder drops anyway
_COUNT, _RECORD = struct.Struct("<Q"), struct.Struct("<d?B3s")
_RECORDS = 2048
_BYTES = _COUNT.size + _RECORDS * _RECORD.size
_writing = threading.Lock()


class SentMessage(NamedTuple):
    time: float
    """By `time.perf_counter`, which all processes of a computer share."""
    by_player: bool
    """A human's own note, sent so that they hear it."""
    data: bytes


class SentLog:
    """The latest messages that one ensemble has sent to MIDI ports. Without a usable folder it stays empty."""

    def __init__(self, folder: Path | None) -> None:
        self._memory = mmap.mmap(-1, _BYTES)
        if folder:
            with suppress(OSError), (folder / "sent-midi").open("a+b") as file:
                file.write(bytes(max(0, _BYTES - file.tell())))
                file.flush()
                self._memory = mmap.mmap(file.fileno(), _BYTES)
        self._read = self._count()

    def add(self, data: bytes, by_player: bool = False) -> None:
        with _writing:
            count = self._count()
            _RECORD.pack_into(self._memory, _offset(count), time.perf_counter(), by_player, len(data), data)
            self._memory[: _COUNT.size] = _COUNT.pack(count + 1)

    def news(self) -> list[SentMessage]:
        """What was sent since the last call."""
        first, self._read = self._read, self._count()
        numbers = range(max(first, self._read - _RECORDS), self._read)
        records = (_RECORD.unpack_from(self._memory, _offset(number)) for number in numbers)
        return [SentMessage(when, by_player, data[:size]) for when, by_player, size, data in records if size]

    def _count(self) -> int:
        return int(_COUNT.unpack_from(self._memory)[0])


def _offset(number: int) -> int:
    return _COUNT.size + number % _RECORDS * _RECORD.size


class EchoFilter:
    """For one input. Each message that was sent accounts for at most one that arrives."""

    def __init__(self, log: SentLog) -> None:
        self._log = log
        self._awaited: deque[SentMessage] = deque(maxlen=_RECORDS)
        self._down: dict[int, float] = {}
        """When each of the player's keys was pressed."""
        self._echoed: Counter[tuple[int, int]] = Counter()
        """The channel and pitch of notes that were dropped, until their release."""
        self._delays_seconds: deque[float] = deque(maxlen=PROOFS)
        self._other_channel = False
        """The echo comes back on a channel of its own."""
        self.found = False

    def is_echo(self, data: Sequence[int], time: float) -> bool:
        """`time` is the earliest at which the message can have arrived, by `time.perf_counter`."""
        if len(data) < 2 or not NOTE_OFF <= data[0] < 0xF0:
            return False
        self._awaited += self._log.news()
        longest_seconds = max(self._delays_seconds) + JITTER_SECONDS if self.found else LONGEST_ECHO_SECONDS
        missed = False
        while self._awaited and time - self._awaited[0].time > longest_seconds:
            missed |= _is_agents_note(self._awaited.popleft())
        if missed and not self.found:
            self._delays_seconds.clear()
        content, key = _content(data), (data[0] & 0x0F, data[1])
        echo = self._answers(data, time) if content[0] != NOTE_OFF or self._echoed[key] else False
        if content[0] == NOTE_ON and echo:
            self._echoed[key] += 1
        elif content[0] == NOTE_ON:
            self._down.setdefault(data[1], time)  # or a quick echo would pass for a layer each time round
        elif content[0] == NOTE_OFF and echo:
            self._echoed[key] -= 1
        elif content[0] == NOTE_OFF:
            self._down.pop(data[1], None)
        return echo

    def _answers(self, data: Sequence[int], time: float) -> bool:
        content, any_channel = _content(data), self._other_channel or not self.found
        alike = (each for each in self._awaited if _content(each.data) == content)
        sent = next((each for each in alike if any_channel or each.data[0] & 0x0F == data[0] & 0x0F), None)
        if sent is None:
            return False
        index = self._awaited.index(sent)
        overtook = any(_is_agents_note(self._awaited[before]) for before in range(index))
        del self._awaited[index]
        if self.found or content[0] == NOTE_OFF:
            return True
        still_down = content[0] == NOTE_ON and time - self._down.get(data[1], time) > _LAYER_SECONDS
        certain = still_down and sent.by_player
        if certain or _is_orchestras(sent):
            if overtook and not certain:
                self._delays_seconds.clear()
            self._delays_seconds.append(max(0.0, time - sent.time))
            self._other_channel = sent.data[0] != data[0]
            self.found = len(self._delays_seconds) == PROOFS
        return certain or self.found


def _content(data: Sequence[int]) -> tuple[int, ...]:
    """Without the channel. Instruments rewrite a release as they please, so only its key counts."""
    kind = data[0] & 0xF0
    if kind == NOTE_OFF or (kind == NOTE_ON and not any(data[2:])):
        return NOTE_OFF, data[1]
    return kind, *data[1:]


def _is_agents_note(sent: SentMessage) -> bool:
    """Whatever else an echo leaves out, it has these."""
    return not sent.by_player and _content(sent.data)[0] == NOTE_ON


def _is_orchestras(sent: SentMessage) -> bool:
    """Whether a player would hardly send just this: an agent's note with its velocity, or a channel's set-up."""
    content = _content(sent.data)
    return not sent.by_player and content[0] not in (NOTE_OFF, PITCH_BEND) and content[:2] != (CONTROL, PEDAL)
