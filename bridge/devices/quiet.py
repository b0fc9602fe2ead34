"""Keeping ALSA's and JACK's remarks off the user's screen."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STDERR = 2
_lock = threading.RLock()


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """They print from C while they look for devices, so only the file descriptor can stop them."""
    os.environ.setdefault("JACK_NO_START_SERVER", "1")
    if sys.platform != "linux":
        yield
        return
    with _lock:
        saved, nowhere = os.dup(_STDERR), os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, _STDERR)
        try:
            yield
        finally:
            os.dup2(saved, _STDERR)
            os.close(saved)
            os.close(nowhere)
