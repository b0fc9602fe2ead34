"""Real MIDI ports and audio devices without hardware: a JACK server with its dummy driver."""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest


class Jack:
    def __init__(self, name):
        self.name = name

    def ports(self):
        return self._run("jack_lsp").splitlines()

    def connect(self, source, destination):
        self._run("jack_connect", source, destination)

    def _run(self, *words):
        return subprocess.run(words, capture_output=True, text=True, check=True, timeout=20).stdout


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


@contextmanager
def _free_name():
    """JACK has room for eight servers, and gives the place of one that was killed only to its namesake."""
    import fcntl

    def lock_one():
        for number in range(6):
            lock = (Path(tempfile.gettempdir()) / f"ripieno-jack-{os.getuid()}-{number}").open("w")
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return lock
            except BlockingIOError:
                lock.close()
        return None

    with wait_for(lock_one, 120) as lock:
        yield Path(lock.name).name


@pytest.fixture(scope="module")
def jack():
    """This process and its children use the server until the module's tests are over."""
    if os.name != "posix" or not shutil.which("jackd"):
        pytest.skip("needs a JACK server: install Debian's jackd2")
    with _free_name() as name, pytest.MonkeyPatch.context() as patch:
        patch.setenv("JACK_DEFAULT_SERVER", name)
        patch.setenv("JACK_NO_AUDIO_RESERVATION", "1")
        patch.setenv("JACK_NO_START_SERVER", "1")
        # In synchronous mode the server waits for a slow client, so a busy machine loses no MIDI.
        words = ["jackd", "-r", "-S", "-t", "2000", "-n", name, "-d", "dummy", "-r", "48000", "-p", "256"]
        server = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            wait_for(lambda: server.poll() is not None or _answers(), 60)
            assert _answers(), "the JACK dummy server did not start"
            yield Jack(name)
        finally:
            server.terminate()
            try:
                server.wait(10)
            except subprocess.TimeoutExpired:
                server.kill()
                server.wait()


def _answers():
    return b"system:playback_1" in subprocess.run(["jack_lsp"], capture_output=True, timeout=20).stdout
