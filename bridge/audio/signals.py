"""Test signals: the tuning A, and the chirp that measures the round trip."""

import numpy as np

from bridge.audio.channels import Samples

_REED_PARTIALS = (1.0, 0.7, 0.8, 0.35, 0.2, 0.1)  # a pure tone is hard to tune to
_FADE_SECONDS = 0.08
_CHIRP_SECONDS = 0.08
_CHIRP_HERTZ = 500.0, 3500.0  # what even a laptop or a headset passes
_PEAK = 0.3


def tuning_note(hertz: float, seconds: float, rate: int) -> Samples:
    time = np.arange(round(seconds * rate)) / rate
    tone = np.dot(_REED_PARTIALS, np.sin(2 * np.pi * hertz * np.outer(np.arange(len(_REED_PARTIALS)) + 1, time)))
    fade = np.minimum(1, np.minimum(time, seconds - time) / _FADE_SECONDS)
    return np.asarray(tone * fade * _PEAK / np.abs(tone).max(), np.float32)


def chirp(rate: int) -> Samples:
    time = np.arange(round(_CHIRP_SECONDS * rate)) / rate
    low, high = _CHIRP_HERTZ
    sweep = np.sin(2 * np.pi * time * (low + (high - low) * time / (2 * _CHIRP_SECONDS)))
    return np.asarray(_PEAK * sweep * np.hanning(len(time)), np.float32)
