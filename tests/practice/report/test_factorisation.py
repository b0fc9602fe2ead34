"""Splitting spectra into the levels of pitches."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.following.audio.spectrum import levels_of
from practice.report.mixture.factorisation import PITCHES, pitch_levels
from practice.report.mixture.settings import FactorisationSettings
from shared_state.messages.frames import SPECTRUM_STEP_DB
from tests.support.sound import frames_of, voice


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(55, 72), st.integers(3, 10), st.sampled_from([-2, -1, 1, 2]), st.floats(0.01, 1))
def test_the_pitch_that_sounds_wins_over_the_one_that_is_written(low, interval, slip, gain):
    sound = gain * (voice([(0, 0.4, low)], tail_seconds=0) + voice([(0, 0.4, low + interval + slip)], tail_seconds=0))
    spectra = 10 ** (
        np.array([levels_of(frame) for frame in frames_of(sound)[15:]], np.float32).T * SPECTRUM_STEP_DB / 20
    )
    written = np.isin(PITCHES, [low, low + interval])[:, None].repeat(spectra.shape[1], axis=1)
    levels = dict(
        zip(PITCHES.tolist(), pitch_levels(spectra, written, FactorisationSettings()).mean(axis=1), strict=True)
    )
    assert levels[low + interval + slip] > 2 * levels[low + interval]
    assert levels[low] > 2 * levels[low + interval]
