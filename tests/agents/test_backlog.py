"""An agent that has fallen behind its microphones."""

import pytest

from agents.following import make_follower
from agents.listening.backlog import Backlog
from agents.tempo_map import TempoMap
from shared_state.messages.gestures import KeyDown
from tests.support.music import line, score_of
from tests.support.sound import frames_of, tones_of, voice

TUNE = line([60, 62, 64, 65, 67, 69, 72, 71, 67, 64, 62, 60])
FRAMES = frames_of(voice(tones_of(TUNE)))


def kept(delay_at, size=3):
    backlog = Backlog()
    blocks = [FRAMES[first : first + size] for first in range(0, len(FRAMES), size)]
    return [frame for block in blocks for frame in backlog.thinned(block, block[-1].time + delay_at(block[-1].time))]


def test_a_steady_delay_loses_nothing_however_long():
    assert kept(lambda time: 0.4) == FRAMES


@pytest.mark.parametrize("size", [1, 2, 3])
def test_while_it_is_behind_it_follows_every_other_frame_and_keeps_the_place(size):
    frames = kept(lambda time: 0.3 if 2 < time < 4 else 0.02, size)
    assert len(FRAMES) - len(frames) == pytest.approx(100, abs=3)
    score = score_of(TUNE)
    follower = make_follower(score, 1, "pupil", "mic", TempoMap(score))
    told = [heard for frame in frames for heard in follower.hear(frame) if heard.move != "stay"]
    assert [heard.time for heard in told] == pytest.approx([start for start, _, _ in tones_of(TUNE)], abs=0.1)


def test_keys_are_never_left_out():
    backlog, keys = Backlog(), [KeyDown(time=0.0, pitch=pitch, velocity=80) for pitch in (60, 64, 67)]
    assert [backlog.thinned(keys, now) for now in (0.0, 5.0)] == [keys, keys]
