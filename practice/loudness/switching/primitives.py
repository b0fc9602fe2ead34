"""What each way of playing is like: how its loudness moves, and its timbre."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from practice.arrays import Floats
from practice.loudness.switching.settings import ORDER, Settings
from practice.loudness.switching.transitions import States


@dataclass(frozen=True)
class Primitives:
    """A row in each field for each primitive."""

    filters: Floats
    """Applied to a frame's articulation and that of the frames before it, these leave white noise of deviation 1."""
    timbre_means: Floats
    timbre_precisions: Floats

    @classmethod
    def draw(
        cls, lagged: Floats, timbre: Floats, states: States, random: np.random.Generator, settings: Settings
    ) -> "Primitives":
        """From their posterior. `lagged` has a row for each frame: its articulation, then that of those before."""
        frames = np.arange(len(states))
        members = csr_array((np.ones(len(states)), (states, frames)), shape=(settings.primitives, len(states)))
        counts = np.bincount(states, minlength=settings.primitives)
        filters = _draw_filters(_squares(members, lagged), counts, random, settings)
        sums = np.asarray(members @ timbre)
        return cls(filters, *_draw_timbres(sums, _squares(members, timbre), counts, random, settings))

    def likelihoods(self, lagged: Floats, timbre: Floats) -> Floats:
        """Of each frame under each primitive, relative to its best."""
        pulls = np.einsum("kij,kj->ki", self.timbre_precisions, self.timbre_means)
        constants = np.linalg.slogdet(self.timbre_precisions)[1] - (pulls * self.timbre_means).sum(axis=1)
        doubled = 2 * np.log(self.filters[:, 0]) + constants - (lagged @ self.filters.T) ** 2
        doubled += 2 * timbre @ pulls.T - _products(timbre) @ self.timbre_precisions.reshape(len(pulls), -1).T
        return np.asarray(np.exp(np.maximum(doubled - doubled.max(axis=1, keepdims=True), -100) / 2))


def _products(rows: Floats) -> Floats:
    return (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)


def _squares(members: csr_array, rows: Floats) -> Floats:
    """For each primitive, the sum of the outer products of its rows."""
    return np.asarray(members @ _products(rows)).reshape(-1, rows.shape[1], rows.shape[1])


def _draw_filters(squares: Floats, counts: States, random: np.random.Generator, settings: Settings) -> Floats:
    """Bayesian regression of a frame on those before it, with a normal and inverse gamma prior."""
    spreads = np.linalg.inv(squares[:, 1:, 1:] + np.eye(ORDER) / settings.coefficient_variance)
    means = np.einsum("kij,kj->ki", spreads, squares[:, 0, 1:])
    unexplained = np.maximum(0, squares[:, 0, 0] - (means * squares[:, 0, 1:]).sum(axis=1))
    deviations = np.sqrt((settings.noise_scale + unexplained / 2) / random.gamma(settings.noise_shape + counts / 2))
    strays = np.einsum("kij,kj->ki", np.linalg.cholesky(spreads), random.standard_normal(means.shape))
    coefficients = means + deviations[:, None] * strays
    return np.asarray(np.column_stack([np.ones(len(counts)), -coefficients]) / deviations[:, None])


def _draw_timbres(
    sums: Floats, squares: Floats, counts: States, random: np.random.Generator, settings: Settings
) -> tuple[Floats, Floats]:
    """Normal and Wishart, about the take's own mean and spread. The Wishart draw is Bartlett's."""
    size, weights = sums.shape[1], counts + 1.0
    centres = sums / weights[:, None]
    scatters = settings.timbre_frames * np.eye(size) + squares - centres[:, :, None] * sums[:, None, :]
    freedoms = settings.timbre_frames + counts[:, None] - np.arange(size)
    bartlett = np.tril(random.standard_normal(squares.shape), -1)
    bartlett += np.sqrt(random.chisquare(freedoms))[:, :, None] * np.eye(size)
    roots = np.linalg.cholesky(np.linalg.inv(scatters)) @ bartlett
    strays = np.linalg.solve(roots.mT, random.standard_normal((*sums.shape, 1)))[..., 0]
    return centres + strays / np.sqrt(weights)[:, None], roots @ roots.mT
