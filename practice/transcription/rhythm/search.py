"""The likeliest places in the bar for a take's strokes, in one metre and near one tempo.

A hidden Markov model over places in the bar, searched with a beam. Each reading carries its own clock, and counts
the values that it has written at each place: music repeats its rhythms, so what came before grows likelier.
"""

from dataclasses import dataclass, field
from statistics import median

import numpy as np
from numpy.typing import NDArray

from practice.arrays import Floats
from practice.transcription.rhythm import clocks
from practice.transcription.rhythm.metre import Grid
from practice.transcription.rhythm.strokes import Strokes

Integers = NDArray[np.int64]
_NEVER = 1e-300


@dataclass(frozen=True)
class Settings:
    width: int = 40
    """Readings kept after each stroke."""
    tempo_step: float = 0.08
    """Of two readings at one place, by one value and this close in tempo, only the better is kept."""
    tempo_tether: float = 4.0
    """Cost for each stroke of the log ratio to the take's tempo, to the fourth power: rubato is free, doubling not."""
    usual_beat_seconds: tuple[float, float, float] = (0.55, 0.5, 0.8)
    """In duple, triple and compound time."""
    beat_weight: float = 0.7
    """Cost for each stroke of the squared log ratio to that."""
    repeat_share: float = 0.3
    """Of notes whose value is the same as the last, whatever the place."""
    repeat_reach: float = 10.0
    """A value that is rarer than one in so many at a place is the less likely to be repeated there."""
    echo_share: float = 0.4
    """Of notes whose value is one that came at the same place in earlier bars."""
    echo_memory: float = 0.75
    """What each visit to a place leaves of the earlier ones."""
    lilt_gain: float = 0.5
    """How much of a note's unevenness is expected again, when the same value comes at the same place."""
    lilt_memory: float = 0.9
    """What each such note leaves of the lilt that was learnt before."""
    widest_lilt: float = 0.45
    """As a share of the note."""
    lilt_cost: float = 3.0
    """For each note, of that share squared."""
    simplicity: float = 1.2
    """The weight of the written rhythm's chance against the timing's: readers prefer the plainer of two."""
    accent_weight: float = 1.1
    """How much a stroke that stands out is expected at a strong place."""
    accent_norm: float = 0.25
    """What a strong place costs a stroke that does not."""
    clock: clocks.Settings = field(default_factory=clocks.Settings)


@dataclass(frozen=True)
class Reading:
    grid: Grid
    ticks: Integers
    """For each stroke, from the first barline. Grace notes and late parts of a chord repeat the tick before."""
    log_chance: float
    unevenness: float = 0.0
    """How far the player strays from it, in the units of `clocks.Settings`."""


def accent_fit(accents: Floats, strengths: Floats, settings: Settings) -> Floats:
    """Log likelihood ratio of accents at places of these strengths, where both are Gaussian about their means."""
    above = strengths - 0.4
    return settings.accent_weight * accents * above - settings.accent_norm * above**2


class Beam:
    def __init__(
        self, strokes: Strokes, grid: Grid, starts: Floats, tick_seconds: float, doubt: float, settings: Settings
    ) -> None:
        """`starts` has the first stroke's chance at each place, and `doubt` is the tempo's relative deviation."""
        self._strokes, self._grid, self._tick_seconds, self._settings = strokes, grid, tick_seconds, settings
        self._places = self._first_places = np.flatnonzero(starts)
        count = len(self._places)
        self._scores = np.log(starts[self._places]) + self._accent(0, self._places)
        self._last_values = np.full(count, -1)
        self._echoes = np.zeros((count, *grid.chances.shape), dtype=np.float32)
        self._lilts = np.zeros_like(self._echoes)
        self._clocks = clocks.Clocks.start(count, strokes.times[0], tick_seconds, doubt, settings.clock)
        self._history: list[tuple[NDArray[np.intp], Integers]] = []
        self._unevenness: list[float] = []  # of the leading reading, after each stroke

    @property
    def log_chance(self) -> float:
        return float(self._scores.max())

    def advance(self, strokes_heard: int) -> None:
        for index in range(len(self._history) + 1, min(strokes_heard, len(self._strokes.times))):
            self._hear(index)

    def best(self) -> Reading:
        chosen, steps = int(self._scores.argmax()), []
        for parents, ticks in reversed(self._history):
            steps.append(ticks[chosen])
            chosen = parents[chosen]
        first = self._grid.places[self._first_places[chosen]]
        return Reading(self._grid, np.cumsum([first, *reversed(steps)]), self.log_chance, median(self._unevenness))

    def _hear(self, index: int) -> None:
        scores, ticks = self._candidates(index)
        parents, columns = self._survivors(scores)
        moved = columns < len(self._grid.values)
        values = np.where(moved, columns, self._last_values[parents])
        places, ticks = self._places[parents], ticks[parents, columns]
        self._echoes, self._lilts, self._clocks = self._echoes[parents], self._lilts[parents], self._clocks[parents]
        played = ticks * (1.0 + self._lilts[np.arange(len(parents)), places, values])
        rows = np.flatnonzero(moved)
        surprises = (self._clocks.ticks_until(self._strokes.times[index]) - played)[rows] / ticks[rows]
        self._learn(rows, places[rows], values[rows], surprises)
        self._scores = scores[parents, columns]
        self._places = np.where(moved, self._grid.landings[places, values], places)
        self._last_values = values
        self._clocks = self._clocks.after(self._strokes.times[index], played, index, self._settings.clock)
        self._history.append((parents, ticks))
        self._unevenness.append(float(np.sqrt(self._clocks.unevenness_squared[0])))

    def _learn(self, rows: NDArray[np.intp], places: Integers, values: Integers, surprises: Floats) -> None:
        settings = self._settings
        self._echoes[rows, places] *= settings.echo_memory
        self._echoes[rows, places, values] += 1 - settings.echo_memory
        lilts = settings.lilt_memory * self._lilts[rows, places, values]
        lilts += settings.lilt_gain * surprises.clip(-settings.widest_lilt, settings.widest_lilt)
        self._lilts[rows, places, values] = lilts.clip(-settings.widest_lilt, settings.widest_lilt)

    def _candidates(self, index: int) -> tuple[Floats, Integers]:
        """Scores and ticks, with a row for each reading and a column for each value, and a last for no step."""
        grid, settings, time = self._grid, self._settings, self._strokes.times[index]
        elapsed_bars = self._clocks.ticks_until(time) / grid.metre.bar
        empty_bars = np.maximum(0, elapsed_bars - 0.75).astype(int)
        ticks = grid.values + grid.metre.bar * empty_bars[:, None]
        lilts = self._lilts[np.arange(len(ticks)), self._places]
        in_time = self._clocks[np.arange(len(ticks))[:, None]].density(time, ticks * (1.0 + lilts), settings.clock)
        steps = np.log(in_time + _NEVER) + settings.simplicity * np.log(self._value_chances() + _NEVER)
        steps += self._accent(index, grid.landings[self._places]) - settings.lilt_cost * lilts**2
        stay = np.log(max(self._strokes.spread_densities[index], self._strokes.grace_densities[index], _NEVER))
        so_far = self._scores - self._tempo_costs()
        scores = np.column_stack([steps, np.full(len(steps), stay)]) + so_far[:, None]
        return scores, np.column_stack([ticks, np.zeros(len(ticks), dtype=int)])

    def _value_chances(self) -> Floats:
        settings = self._settings
        habits = self._grid.chances[self._places]
        repeats = (np.arange(habits.shape[1]) == self._last_values[:, None]) * np.minimum(
            1, settings.repeat_reach * habits
        )
        echoes = self._echoes[np.arange(len(habits)), self._places]
        learnt = settings.repeat_share * repeats + settings.echo_share * echoes
        return np.asarray(habits * (1 - learnt.sum(axis=1, keepdims=True)) + learnt)

    def _tempo_costs(self) -> Floats:
        settings, tick_seconds = self._settings, self._clocks.tick_seconds
        metre = self._grid.metre
        usual_seconds = settings.usual_beat_seconds[2 if metre.compound else metre.beats == 3]
        unusual = np.log(tick_seconds * metre.beat / usual_seconds)
        strayed = np.log(tick_seconds / self._tick_seconds)
        return np.asarray(settings.beat_weight * unusual**2 + settings.tempo_tether * strayed**4)

    def _accent(self, index: int, places: Integers) -> Floats:
        return accent_fit(self._strokes.accents[index], self._grid.strengths[places], self._settings)

    def _survivors(self, scores: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        flat, most = scores.ravel(), min(3 * self._settings.width, scores.size - 1)
        best = np.argpartition(-flat, most)[:most]
        parents, columns = np.divmod(best[np.argsort(-flat[best], kind="stable")], scores.shape[1])
        tempi = np.log(self._clocks.tick_seconds[parents] / self._tick_seconds) // self._settings.tempo_step
        states = (tempi * len(self._grid.places) + self._places[parents]) * scores.shape[1] + columns
        kept = np.sort(np.unique(states, return_index=True)[1])[: self._settings.width]
        kept = kept[scores[parents[kept], columns[kept]] > flat.max() - 100]
        return parents[kept], columns[kept]
