"""Metres, and how likely each note value is at each place in a bar."""

import re
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from scores.errors import InputError

QUARTER = 24
"""Ticks in a quarter: the fewest that hold both 32nds and triplet 16ths."""
TRIPLET_PULSES = (8, 4)


@dataclass(frozen=True)
class Metre:
    beats: int
    unit: int

    @classmethod
    def parse(cls, text: str) -> "Metre":
        found = re.fullmatch(r"\s*([0-9]{1,2})\s*/\s*([248])\s*", {"C": "4/4", "c": "4/4"}.get(text, text))
        if not found or not 2 <= int(found[1]) <= 12 or int(found[1]) / int(found[2]) > 2:
            raise InputError(f"{text!r} is not a metre that can be written. Give one such as 4/4, 3/4, 2/2 or 6/8.")
        return cls(int(found[1]), int(found[2]))

    def __str__(self) -> str:
        return f"{self.beats}/{self.unit}"

    @property
    def bar(self) -> int:
        return self.beats * 4 * QUARTER // self.unit

    @property
    def compound(self) -> bool:
        return self.beats % 3 == 0 and (self.beats > 3 or self.unit == 8)

    @property
    def beat(self) -> int:
        return 4 * QUARTER // self.unit * (3 if self.compound else 1)

    @cached_property
    def pulses(self) -> tuple[int, ...]:
        """Ticks in a bar and in each finer division of it, down to a 32nd."""
        halves = [self.bar // 2] if self.bar // self.beat in (4, 6, 8) else []
        unit = 4 * QUARTER // self.unit
        finer = [pulse for pulse in (48, 24, 12, 6, 3) if pulse <= unit]
        return tuple(dict.fromkeys([self.bar, *halves, self.beat, *finer]))

    def pulse_at(self, tick: int) -> int:
        """The longest pulse that falls on this tick, which is the tick's weight; 0 if nothing is written there."""
        triplets = TRIPLET_PULSES if QUARTER in self.pulses else TRIPLET_PULSES[1:]
        return next((pulse for pulse in (*self.pulses, *triplets) if tick % pulse == 0), 0)


@dataclass(frozen=True)
class Habits:
    """What written music is like. Weights are relative to that of a note which lasts one beat, on the beat."""

    pulse_weights: tuple[tuple[int, float], ...] = ((24, 1), (12, 1), (6, 0.45), (3, 0.03), (8, 0.05), (4, 0.008))
    """For a note that lasts one such pulse, in ticks."""
    long_pulse_weight: float = 0.3
    """The same for half a bar or a bar."""
    length_power: float = 1.7
    """A note of n pulses is this power of n rarer than a note of one."""
    dotted: float = 2.5
    """A dotted figure is so much commoner than its length alone would make it."""
    held_beat: float = 0.4
    """For a note that starts on a beat and is held over a stronger one."""
    syncopation: float = 0.09
    """For one that starts off the beat and is held over a stronger place."""
    downbeat_start: float = 0.55
    """The share of pieces with no pickup."""


@dataclass(frozen=True)
class Grid:
    """A metre's places and note values as tables, with a row for each place and a column for each value."""

    metre: Metre
    places: NDArray[np.int64]
    values: NDArray[np.int64]
    chances: NDArray[np.float64]
    landings: NDArray[np.int64]
    """The row that each value leads to."""
    start_chances: NDArray[np.float64]
    strengths: NDArray[np.float64]
    """From 0 between the beats to 1 on the barline."""


@cache
def grid_of(metre: Metre, habits: Habits = Habits()) -> Grid:
    places = np.array([tick for tick in range(metre.bar) if metre.pulse_at(tick)])
    values = np.array([ticks for ticks in range(3, 2 * metre.bar + 1) if _is_value(ticks)])
    weights = np.array([[_weight(metre, place, place + value, habits) for value in values] for place in places])
    landings = np.searchsorted(places, (places[:, None] + values) % metre.bar) % len(places)
    pickups = np.array([_weight(metre, place, metre.bar, habits) if place else 0.0 for place in places])
    starts = (1 - habits.downbeat_start) * pickups / pickups.sum() + habits.downbeat_start * (places == 0)
    pulses = np.array([metre.pulse_at(place) for place in places])
    halves = pulses >= metre.beat if metre.compound else pulses > metre.beat
    strengths = np.select([places == 0, halves, pulses == metre.beat], [1.0, 0.6, 0.35], 0.0)
    return Grid(metre, places, values, weights / weights.sum(axis=1, keepdims=True), landings, starts, strengths)


def _is_value(ticks: int) -> bool:
    """The longer an interval, the less finely it can be told."""
    return any(ticks % step == 0 and ticks <= longest for step, longest in ((3, 33), (4, 32), (6, 96), (12, 999)))


def _weight(metre: Metre, start: int, end: int, habits: Habits) -> float:
    first, last = metre.pulse_at(start), metre.pulse_at(end)
    if not last:
        return 0.0
    between_eighths = start % 12 and end % 12
    if between_eighths and (first in TRIPLET_PULSES) != (last in TRIPLET_PULSES):
        return 0.0
    pulse = int(np.gcd(first, last))
    weight = 1.0 if pulse == metre.beat else dict(habits.pulse_weights).get(pulse, habits.long_pulse_weight)
    weight *= ((end - start) / pulse) ** -habits.length_power
    passed = [tick for tick in range(start + 1, end) if first not in TRIPLET_PULSES or tick % QUARTER == 0]
    if any(metre.pulse_at(tick) > first for tick in passed):
        weight *= habits.held_beat if first >= metre.beat else habits.syncopation
    elif end - start == 3 * pulse and last < first:
        weight *= habits.dotted
    return float(weight)
