from itertools import pairwise
from random import Random

from hypothesis import given
from hypothesis import strategies as st

from shared_state.clock import ClockSync


def estimates(offset_at, seed=0, seconds=60):
    """Over 20 ms of delay with 5 ms of jitter, where one packet in a hundred must be sent again."""
    chance, sync = Random(seed), ClockSync()

    def way():
        return 0.02 + chance.uniform(-0.005, 0.005) + 0.2 * (chance.random() < 0.01)

    for trip in range(10 * seconds):
        sent, out, back = trip / 10, way(), way()
        sync.add(sent, sent + out + offset_at(sent), sent + out + back, settling=trip < 30)
        yield sent, sync


@given(st.floats(-1e6, 1e6), st.floats(-100e-6, 100e-6), st.integers(0, 1000))
def test_clocks_agree_within_3_ms_whatever_their_offset_and_drift(offset, drift, seed):
    def offset_at(time):
        return offset + drift * time

    for time, sync in estimates(offset_at, seed, seconds=20):
        assert time < 3 or abs(sync.offset_seconds - offset_at(time)) < 0.003
    assert 0.02 < sync.delay_seconds < 0.03


def test_a_small_correction_is_too_slow_to_hear():
    offsets = [sync.offset_seconds for _, sync in estimates(lambda time: 0.015 * (time > 20))]
    assert max(abs(b - a) for a, b in pairwise(offsets[30:])) < 0.002
    assert abs(offsets[-1] - 0.015) < 0.002


def test_after_a_sleep_the_clock_is_put_right_at_once():
    for time, sync in estimates(lambda time: 600.0 * (time >= 20)):
        assert time < 20.5 or abs(sync.offset_seconds - 600) < 0.01
