"""Keys as they are pressed, without Enter, on any system."""

import codecs
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_WAIT_SECONDS = 0.1  # between looks at whether to stop


@contextmanager
def listening(press: Callable[[str], None]) -> Iterator[None]:
    """Call `press` with each key, on a thread of its own, and leave the terminal as it was."""
    stopping = threading.Event()

    def listen() -> None:
        for key in _keys(stopping):
            press(key)

    thread = threading.Thread(target=listen, name="keys", daemon=True)
    with _unbuffered():
        thread.start()
        try:
            yield
        finally:
            stopping.set()
            thread.join(2 * _WAIT_SECONDS)


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        yield

    def _keys(stopping: threading.Event) -> Iterator[str]:
        while not stopping.is_set():
            if not msvcrt.kbhit():
                time.sleep(0.002)
            elif (key := msvcrt.getwch()) in "\x00\xe0":  # an arrow or a function key, in two halves
                yield key + msvcrt.getwch()
            else:
                yield key

else:
    import select
    import termios
    import tty

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        if not _is_in_front():
            yield
            return
        before = termios.tcgetattr(0)
        tty.setcbreak(0)
        try:
            yield
        finally:
            if os.isatty(0):  # else its window has been closed
                termios.tcsetattr(0, termios.TCSAFLUSH, before)

    def _is_in_front() -> bool:
        """A job in the background is stopped as soon as it touches its terminal."""
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:
            return False

    def _keys(stopping: threading.Event) -> Iterator[str]:
        decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
        while not stopping.is_set():
            if os.isatty(0) and not _is_in_front():
                time.sleep(_WAIT_SECONDS)
                continue
            try:
                if not select.select([0], [], [], _WAIT_SECONDS)[0]:
                    continue
                if not (data := os.read(0, 64)):
                    return
            except OSError:
                return
            text = decoder.decode(data)
            yield from [text] if text.startswith("\x1b") else text  # an arrow is one key of several characters
