"""A microphone's sound, captured in a process of its own.

PortAudio lists devices only when it starts, and may hang for good on closing one that has gone. A process can
always be ended and started anew, and nothing in it keeps the card's thread waiting.
"""

import json
import os
import signal
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

import numpy as np

from bridge.audio.capture import Block, Capture
from bridge.callbacks import Clock
from bridge.devices.sound_cards import find_device
from scores.errors import InputError

LOST_SECONDS = 1.0  # an unplugged device raises no error: it only stops giving sound
_OPENING_SECONDS = 20.0
_CLOSING_SECONDS = 3.0
_HEADER = struct.Struct("<dI")  # a block's end on the system's counter, and its bytes


class Feed:
    name: str
    rate: int

    def __init__(self, device: str, channel: int | None) -> None:
        words = [sys.executable, "-P", "-m", __name__, json.dumps([device, channel])]
        self._process = subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        assert self._process.stdout
        self._pipe = self._process.stdout

    def open(self) -> None:
        """Wait until the device gives sound."""
        answer = json.loads(self._pipe.readline() or "{}")
        if "name" not in answer:
            self.close()
            raise InputError(answer.get("error", "the sound system does not answer. Restart it, or the computer."))
        self.name, self.rate = answer["name"], answer["rate"]

    def blocks(self, clock: Clock) -> Iterator[Block]:
        """From now until the device goes away."""
        since = time.perf_counter()
        while len(header := self._pipe.read(_HEADER.size)) == _HEADER.size:
            end_time, size = _HEADER.unpack(header)
            if len(data := self._pipe.read(size)) == size and end_time >= since:
                yield Block(np.frombuffer(data, np.float32), end_time + _offset(clock))

    def abort(self) -> None:
        """From any thread."""
        self._process.kill()

    def close(self) -> None:
        self._pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_CLOSING_SECONDS)
        self._process.kill()
        self._process.wait()


def _offset(clock: Clock) -> float:
    """Of the clock from the system's counter. The thread may be held up between one pair of readings, hardly both."""
    return max(clock() - time.perf_counter(), clock() - time.perf_counter())


def _serve(out: BinaryIO, wanted: str, channel: int | None) -> None:
    watchdog = _end_after(_OPENING_SECONDS)
    device = find_device(wanted, "input")
    capture = Capture(device, channel, time.perf_counter)
    block = capture.read(_OPENING_SECONDS)
    watchdog.cancel()
    with suppress(OSError):  # the pipe breaks when the listener closes it, or dies
        if block:
            _answer(out, name=device.name, rate=device.rate)
        while block:
            out.write(_HEADER.pack(block.end_time, block.samples.nbytes) + block.samples.tobytes())
            out.flush()
            block = capture.read(LOST_SECONDS)
    # A sound server must be left in good order, or it waits for us; but leaving one that has gone never ends.
    with suppress(OSError):
        out.close()
    _end_after(_CLOSING_SECONDS)
    capture.close()


def _answer(out: BinaryIO, **fields: object) -> None:
    out.write(json.dumps(fields).encode() + b"\n")
    out.flush()


def _end_after(seconds: float) -> threading.Timer:
    timer = threading.Timer(seconds, os._exit, [1])
    timer.daemon = True
    timer.start()
    return timer


def _main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process of a terminal
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a driver prints must not get into the sound
    try:
        _serve(out, *json.loads(sys.argv[1]))
    except InputError as error:
        _answer(out, error=str(error))


if __name__ == "__main__":
    _main()
