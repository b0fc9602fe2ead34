"""Which primitive follows which: the sticky HDP-HMM in its weak limit, after Fox, Sudderth, Jordan and Willsky."""

import numpy as np
from numpy.typing import NDArray

from practice.arrays import Floats
from practice.loudness.switching.settings import Settings

States = NDArray[np.intp]
_TINY = 1e-30


class Transitions:
    def __init__(self, random: np.random.Generator, settings: Settings) -> None:
        self._random, self._settings = random, settings
        self._popularity = np.full(settings.primitives, 1 / settings.primitives)  # beta
        self._variety = 5.0  # gamma
        self._concentration = 20.0  # alpha + kappa
        self._stickiness = 0.9  # kappa's share of that
        self.chances = self._prior() / self._concentration

    def redraw(self, before: States, after: States) -> None:
        """Given the pairs of primitives at neighbouring frames."""
        size, random = self._settings.primitives, self._random
        counts = np.bincount(before * size + after, minlength=size * size).reshape(size, size)
        tables = self._tables(counts, self._prior())
        stuck = self._stickiness / (self._stickiness + self._popularity * (1 - self._stickiness))
        overridden = random.binomial(tables.diagonal(), stuck)
        chosen = tables.sum(axis=0) - overridden
        sticky, loose = self._settings.stickiness_prior
        self._stickiness = random.beta(sticky + overridden.sum(), loose + chosen.sum())
        self._concentration = self._redrawn_concentration(self._concentration, counts.sum(axis=1), tables.sum())
        self._variety = self._redrawn_concentration(
            self._variety, chosen.sum(keepdims=True), int(np.count_nonzero(chosen))
        )
        self._popularity = self._dirichlet(self._variety / size + chosen)
        self.chances = self._dirichlet(self._prior() + counts)

    def draw_states(self, likelihoods: Floats, states: States) -> States:
        """Messages backwards and draws forwards, in every block at once. The blocks shift from sweep to sweep."""
        length, size = self._settings.block_frames, self._settings.primitives
        lead = int(self._random.integers(1, length + 1))
        blocks = (lead + len(states)) // length + 1
        evidence = np.ones((blocks * length + 1, size))
        evidence[lead : lead + len(states)] = likelihoods
        kept = np.arange(-lead % length, len(states), length)
        evidence[lead + kept] = np.eye(size)[states[kept]]
        weights = [evidence[length::length]]
        for step in range(length - 1, -1, -1):
            weight = evidence[step:-1:length] * (weights[-1] @ self.chances.T)
            weights.append(weight / weight.sum(axis=1, keepdims=True))
        drawn = np.empty((length, blocks), dtype=np.intp)
        for step, dice in enumerate(self._random.random(drawn.shape)):
            sums = (weights[length - step] * (self.chances[drawn[step - 1]] if step else 1)).cumsum(axis=1)
            drawn[step] = (sums > dice[:, None] * sums[:, -1:]).argmax(axis=1)
        return drawn.T.ravel()[lead : lead + len(states)]

    def _prior(self) -> Floats:
        staying = np.eye(self._settings.primitives)
        return np.asarray(
            self._concentration * ((1 - self._stickiness) * self._popularity + self._stickiness * staying)
        )

    def _tables(self, counts: States, prior: Floats) -> States:
        """How many tables so many customers fill, in each Chinese restaurant."""
        flat = counts.ravel()
        cells = np.repeat(np.arange(flat.size), flat)
        seated = np.arange(len(cells)) - (flat.cumsum() - flat)[cells]
        opens = self._random.random(len(cells)) * (seated + prior.ravel()[cells]) < prior.ravel()[cells]
        return np.bincount(cells[opens], minlength=flat.size).reshape(counts.shape)

    def _redrawn_concentration(self, old: float, customers: States, tables: int) -> float:
        """By the auxiliary variables of Escobar and West."""
        shape, rate = self._settings.concentration_prior
        customers = customers[customers > 0]
        shares = self._random.beta(old + 1, customers)
        fewer = np.sum(self._random.random(len(customers)) < customers / (customers + old))
        return float(self._random.gamma(shape + tables - fewer, 1 / (rate - np.log(shares).sum()))) + 1e-3

    def _dirichlet(self, weights: Floats) -> Floats:
        draws = self._random.gamma(weights + _TINY) + _TINY
        return np.asarray(draws / draws.sum(axis=-1, keepdims=True))
