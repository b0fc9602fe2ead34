"""Real MIDI ports and audio devices without hardware: a JACK server with its dummy driver."""

import os
import shutil
import subprocess
import time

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


def wait_for(condition, seconds=15):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


@pytest.fixture(scope="module")
def jack():
    """This process and its children use the server until the module's tests are over."""
    if not shutil.which("jackd"):
        pytest.skip("needs a JACK server: install Debian's jackd2")
    name = f"ripieno-{os.urandom(4).hex()}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JACK_DEFAULT_SERVER", name)
        patch.setenv("JACK_NO_AUDIO_RESERVATION", "1")
        patch.setenv("JACK_NO_START_SERVER", "1")
        # In synchronous mode the server waits for a slow client, so a busy machine loses no MIDI.
        words = ["jackd", "-r", "-S", "-n", name, "-d", "dummy", "-r", "48000", "-p", "256"]
        server = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            if subprocess.run(["jack_wait", "-w", "-t", "15"], capture_output=True).returncode:
                pytest.skip("the JACK dummy server did not start")
            yield Jack(name)
        finally:
            server.terminate()
            try:
                server.wait(10)
            except subprocess.TimeoutExpired:
                server.kill()
                server.wait()
