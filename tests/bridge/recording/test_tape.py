import numpy as np
import soundfile

from bridge.browser import SoundBlock
from bridge.recording.tape import Tape

RATE = 8000


def record(tape, seconds, is_playing=True):
    """Each second's samples hold its own number."""
    for second in seconds:
        tape.add(SoundBlock(second + 1.0, RATE, np.full(RATE, second, "<i2").tobytes()), is_playing)


def seconds_in(path):
    return soundfile.read(path, dtype="int16")[0][RATE // 2 :: RATE].tolist()


def test_a_run_has_its_lead_in_and_its_clock_but_not_the_talk_in_its_breaks(tmp_path):
    tape, path = Tape(tmp_path), tmp_path / "run.flac"
    record(tape, range(100, 110), is_playing=False)
    record(tape, range(110, 112))
    record(tape, range(112, 118), is_playing=False)
    record(tape, range(118, 124))
    assert not list(tmp_path.iterdir())
    assert tape.cut(path, 109.0, 120.0)
    assert seconds_in(path) == [109, 110, 111, 0, 0, 0, 115, 116, 117, 118, 119]
    assert tape.cut(path, 118.0, 130.0) and seconds_in(path) == [0, 0, 120, 121, 122, 123]
    assert not tape.cut(path, 100.0, 130.0)
