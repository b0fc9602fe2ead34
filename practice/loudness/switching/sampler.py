"""The Gibbs sampler: primitives, their transitions and parameters, and the dynamics, each given the rest."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve_banded, cholesky_banded, solve_banded
from scipy.ndimage import uniform_filter1d

from practice.arrays import Floats, Mask
from practice.loudness.switching.primitives import Primitives
from practice.loudness.switching.settings import ORDER, SETTINGS, Settings
from practice.loudness.switching.transitions import Transitions
from scores.progress import Progress, no_progress


def sample_dynamics(
    levels_db: Floats,
    sounding: Mask,
    timbre: Floats,
    frame_seconds: float,
    seed: int = 0,
    progress: Progress = no_progress,
    settings: Settings = SETTINGS,
) -> Floats:
    """The posterior mean of the dynamics at every frame. Frames that do not sound are missing data."""
    random = np.random.default_rng(seed)
    dynamics = _moving_average(levels_db, sounding, round(settings.start_seconds / frame_seconds))
    step_variance = max(settings.walk_factor * float(np.diff(dynamics).var()), settings.least_step_db**2)
    # A frame is evidence of its primitive only if the frames that it is regressed on sound too.
    lags = np.arange(ORDER, len(levels_db))[:, None] - np.arange(ORDER + 1)
    lags = lags[sounding[lags].all(axis=1)]
    if len(lags) < 2:
        return dynamics
    walk = _Walk(levels_db, sounding, lags, step_variance, settings)
    transitions, total = Transitions(random, settings), np.zeros(len(levels_db))
    states, timbre = random.integers(settings.primitives, size=len(lags)), timbre[lags[:, 0]]
    for sweep in range(-settings.burn_in, settings.sweeps):
        lagged = (levels_db - dynamics)[lags]
        primitives = Primitives.draw(lagged, timbre, states, random, settings)
        states = transitions.draw_states(primitives.likelihoods(lagged, timbre), states)
        transitions.redraw(states[:-1], states[1:])
        mean, dynamics = walk.draw(primitives.filters[states], random)
        total += mean * (sweep >= 0)
        progress((sweep + settings.burn_in + 1) / (settings.burn_in + settings.sweeps))
    return total / settings.sweeps


def _moving_average(levels_db: Floats, sounding: Mask, width: int) -> Floats:
    frames = np.arange(len(levels_db))
    sums, totals = (uniform_filter1d(row, width, mode="constant") for row in (sounding * levels_db, sounding * 1.0))
    return np.asarray(np.interp(frames, frames[sounding], sums[sounding] / totals[sounding]))


class _Walk:
    """Given the primitives, the dynamics are Gaussian with a banded precision, so all are drawn in one block.

    This is the draw that a Kalman simulation smoother makes, in a few calls to LAPACK and no loop over frames.
    """

    def __init__(
        self, levels_db: Floats, sounding: Mask, lags: NDArray[np.intp], step_variance: float, settings: Settings
    ) -> None:
        self._lags, self._lagged_levels = lags, levels_db[lags]
        anchors = sounding / settings.articulation_db**2
        self._pulls = anchors * levels_db
        self._bands = np.zeros((ORDER + 1, len(levels_db)))  # the last row is the diagonal
        self._bands[ORDER] = anchors
        self._bands[ORDER, 1:] += 1 / step_variance
        self._bands[ORDER, :-1] += 1 / step_variance
        self._bands[ORDER - 1, 1:] = -1 / step_variance

    def draw(self, filters: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        """The mean, and one draw."""
        bands, pulls = self._bands.copy(), self._pulls.copy()
        filtered = (filters * self._lagged_levels).sum(axis=1)
        for lag, frames in enumerate(self._lags.T):
            pulls[frames] += filters[:, lag] * filtered
            for further in range(lag, ORDER + 1):
                bands[ORDER - (further - lag), frames] += filters[:, lag] * filters[:, further]
        root = cholesky_banded(bands)
        mean = cho_solve_banded((root, False), pulls)
        return mean, mean + solve_banded((0, ORDER), root, random.standard_normal(len(mean)))
