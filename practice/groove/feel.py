"""The feel of a take: how it leaves an even grid, how loud it is and how long it holds, at every place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from practice.groove.counting import count
from practice.groove.pattern import Metric
from practice.groove.settings import Listening, Settings
from practice.played_notes import PlayedNote
from scores.groove import Groove, around_cycle

_TREND_QUARTERS = 3.0  # the spread of the smoothing: what changes more slowly than a bar or two is tempo or dynamics
_FURTHEST_DELAY_QUARTERS = 0.25  # an agent that strayed further would be playing another rhythm
_SHORTEST_HOLD = 0.1  # as a share of the written length: still audible


@dataclass(frozen=True)
class TakeFeel:
    places_quarters: list[float]
    delays_seconds: list[float]
    """Behind the even grid, which runs through the take's first and last onsets."""
    velocities: list[float]
    holds: list[float]
    """The share of the time to the next onset, or of a beat, for which each note was held."""
    zero_seconds: float
    """When, on the take's clock, the grid begins."""
    quarter_seconds: float
    cycle_quarters: float
    """The whole bars after which the feel begins again."""

    @property
    def bpm(self) -> float:
        return 60 / self.quarter_seconds

    @cached_property
    def local_delays_seconds(self) -> list[float]:
        trend = _trend(self.places_quarters, self.delays_seconds)
        return [delay - slow for delay, slow in zip(self.delays_seconds, trend, strict=True)]

    def at(self, quarters: float, values: Sequence[float]) -> float:
        """One of this feel's curves at any place, in a rest or beyond the take."""
        if abs(quarters - self.places_quarters[-1]) < 1e-3:
            return values[-1]  # a closing downbeat is itself, not the next cycle's first
        return around_cycle(quarters, self.places_quarters, values, self.cycle_quarters)

    def for_agents(self, settings: Settings, downbeat_quarters: float) -> Groove:
        """Agents keep the ensemble's tempo and the score's dynamics, so they get only what is local."""
        delays = np.array(self.local_delays_seconds) / self.quarter_seconds
        accents = np.array(self.velocities) / np.maximum(_trend(self.places_quarters, self.velocities), 1)
        return Groove(
            places_quarters=tuple(self.places_quarters),
            delays_quarters=tuple(delays.clip(-_FURTHEST_DELAY_QUARTERS, _FURTHEST_DELAY_QUARTERS).round(4).tolist()),
            accents=tuple(accents.round(3).tolist()),
            cycle_quarters=self.cycle_quarters,
            downbeat_quarters=downbeat_quarters,
            timing_weights=settings.timing,
            velocity_weights=settings.velocity,
            alternate_delay_quarters=settings.alternate_delay_ms / 1000 / self.quarter_seconds,
        )


@lru_cache(maxsize=8)  # moving a weight must not count the take again
def feel_of(notes: tuple[PlayedNote, ...], listening: Listening, metric: Metric) -> TakeFeel:
    counted = count(notes, listening, metric)
    (first_place, first), (last_place, last) = counted[0], counted[-1]
    quarter_seconds = (last.onset_seconds - first.onset_seconds) / (last_place - first_place)
    zero_seconds = first.onset_seconds - first_place * quarter_seconds
    holds = [
        min(
            max(note.length_seconds / min(later.onset_seconds - note.onset_seconds, quarter_seconds), _SHORTEST_HOLD), 1
        )
        for (_, note), (_, later) in pairwise(counted)
    ]
    return TakeFeel(
        places_quarters=[place for place, _ in counted],
        delays_seconds=[note.onset_seconds - zero_seconds - place * quarter_seconds for place, note in counted],
        velocities=[note.velocity for _, note in counted],
        holds=[*holds, holds[-1]],
        zero_seconds=zero_seconds,
        quarter_seconds=quarter_seconds,
        cycle_quarters=math.ceil((last_place - first_place) / metric.bar_quarters - 1e-6) * metric.bar_quarters,
    )


def _trend(places_quarters: Sequence[float], values: Sequence[float]) -> list[float]:
    """A straight line fitted around each place, which unlike a moving mean holds at the take's ends."""
    places, heights = np.array(places_quarters), np.array(values)
    trend = []
    for place in places:
        near = slice(*np.searchsorted(places, [place - 3 * _TREND_QUARTERS, place + 3 * _TREND_QUARTERS]))
        away = places[near] - place
        weights = np.exp(-((away / _TREND_QUARTERS) ** 2) / 2)
        middle, level = np.average(away, weights=weights), np.average(heights[near], weights=weights)
        slope = weights @ ((away - middle) * (heights[near] - level)) / (weights @ (away - middle) ** 2 + 1e-9)
        trend.append(float(level - slope * middle))
    return trend
