"""One tempo for a whole take, and note values by bands, after Kubo, Noike, Takiguchi and Kotani.

Each note value has an axis at its length in seconds, and a band that reaches halfway to its neighbours. The tempo
is the one whose axes lie closest to the onset intervals. Distances are ratios here, since distances in seconds
favour fast tempi, and a prior chooses between a tempo and its double, which fit equally well.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from practice.arrays import Floats

SLOWEST_BPM, FASTEST_BPM = 30.0, 250.0
_PLAIN_QUARTERS = 2.0 ** np.arange(-3, 4)  # from a 32nd to a breve
_DOTTED_QUARTERS = 1.5 * _PLAIN_QUARTERS[1:-1]
_AXES_QUARTERS = np.concatenate([_PLAIN_QUARTERS, _DOTTED_QUARTERS])


@dataclass(frozen=True)
class Settings:
    usual_bpm: float = 100.0
    prior_weight: float = 0.004
    """Against the mean squared log ratio: enough to choose an octave, too little to bend the tempo."""
    dotted_cost: float = 0.015
    """Without it, even eighths would as well be dotted eighths at another tempo."""
    shortest_seconds: float = 0.05
    """A shorter interval lies inside a chord."""


SETTINGS = Settings()


def estimate_bpm(onsets_seconds: ArrayLike) -> float:
    """Quarters a minute, from the intervals alone."""
    intervals = np.diff(np.sort(np.asarray(onsets_seconds, dtype=float)))
    log_intervals = np.log(intervals[intervals >= SETTINGS.shortest_seconds])
    if not len(log_intervals):
        return SETTINGS.usual_bpm
    peaks, counts = np.unique(log_intervals.round(2), return_counts=True)
    tempi = np.geomspace(SLOWEST_BPM, FASTEST_BPM, 425)
    misfits = _distances(peaks + np.log(tempi / 60)[:, None]).min(axis=-1) @ counts / counts.sum()
    return float(tempi[np.argmin(misfits + SETTINGS.prior_weight * np.log(tempi / SETTINGS.usual_bpm) ** 2)])


def band_values(intervals_seconds: Floats, bpm: float) -> Floats:
    """The value, in quarters, in whose band each interval falls."""
    return np.asarray(_AXES_QUARTERS[_distances(np.log(intervals_seconds * bpm / 60)).argmin(axis=1)])


def _distances(log_quarters: Floats) -> Floats:
    costs = SETTINGS.dotted_cost * (np.arange(len(_AXES_QUARTERS)) >= len(_PLAIN_QUARTERS))
    return np.asarray((log_quarters[..., None] - np.log(_AXES_QUARTERS)) ** 2 + costs)
