"""Three numbers for each frame's tone colour, which help to tell one way of playing from another."""

import numpy as np

from practice.arrays import Floats
from practice.loudness.recording import Recording

FEATURES = 3
_WINDOW_SECONDS = 0.043
_FRAMES_AT_ONCE = 500


def timbre_of(recording: Recording) -> Floats:
    """The principal components of the spectrum's entropy and first four moments, each with a deviation of 1."""
    rate = recording.audio.rate
    window = np.hanning(round(_WINDOW_SECONDS * rate))
    stretches = np.lib.stride_tricks.sliding_window_view(np.pad(recording.audio.read(), len(window)), len(window))
    starts = (recording.times * rate).astype(int) + len(window) // 2
    batches = np.split(starts, range(_FRAMES_AT_ONCE, len(starts), _FRAMES_AT_ONCE))
    shapes = np.concatenate([_shapes(np.abs(np.fft.rfft(stretches[batch] * window))) for batch in batches])
    heard = shapes[recording.sounding]
    shapes = (shapes - heard.mean(axis=0)) / (heard.std(axis=0) + 1e-9)
    variances, axes = np.linalg.eigh(np.cov(shapes[recording.sounding].T))
    return np.asarray(shapes @ axes[:, -FEATURES:] / np.sqrt(np.abs(variances[-FEATURES:]) + 1e-6))


def _shapes(spectra: Floats) -> Floats:
    shares = (spectra + 1e-12) / (spectra + 1e-12).sum(axis=1, keepdims=True)
    powers = np.linspace(0, 1, shares.shape[1])[:, None] ** np.arange(1, 5)
    return np.column_stack([-(shares * np.log(shares)).sum(axis=1), shares @ powers])
