"""Choosing a take's metre, tempo, pickup and note values."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from practice.transcription.rhythm import search
from practice.transcription.rhythm.metre import QUARTER, Grid, Habits, Metre, grid_of
from practice.transcription.rhythm.search import Beam, Reading, accent_fit
from practice.transcription.rhythm.strokes import Strokes
from practice.transcription.rhythm.tempo import band_values, estimate_bpm
from scores.errors import InputError
from scores.progress import Progress, no_progress

_SLOWEST_GIVEN_BPM, _FASTEST_GIVEN_BPM = 20, 400


@dataclass(frozen=True)
class Settings:
    metres: tuple[tuple[Metre, float], ...] = (
        (Metre(4, 4), 0.0),
        (Metre(3, 4), -0.01),
        (Metre(2, 4), -0.08),
        (Metre(6, 8), -0.02),
    )
    """With a handicap for each stroke: a short bar has fewer rhythms and learns them sooner, and would always win."""
    head_start: int = 50
    """So many strokes of that handicap apply from the outset, so that a take with little to go on is in 4/4."""
    beat_seconds: tuple[float, float] = (0.28, 1.6)
    """The shortest and longest beat that is tried."""
    shortest_duple_seconds: float = 0.34
    """A waltz may be quicker, but a march this quick is written in shorter notes."""
    tempo_doubt: float = 0.25
    """Relative deviation of the first tempo from the take's."""
    heats: tuple[tuple[int, float], ...] = ((30, 18.0), (60, 15.0), (120, 12.0), (250, 10.0), (500, 5.0), (1000, 0.0))
    """After so many strokes, a metre and tempo that is so far behind in log chance drops out."""
    uneven: float = 0.1
    """In the units of `clocks.Settings`."""
    habits: Habits = field(default_factory=Habits)
    beam: search.Settings = field(default_factory=search.Settings)


@dataclass(frozen=True)
class Given:
    """What the player has said about the take. The rest is guessed."""

    bpm: float | None = None
    metre: Metre | None = None
    pickup_quarters: float | None = None

    def __post_init__(self) -> None:
        if self.bpm is not None and not _SLOWEST_GIVEN_BPM <= self.bpm <= _FASTEST_GIVEN_BPM:
            raise InputError(
                f"a tempo of {self.bpm:g} cannot be written. "
                f"Give from {_SLOWEST_GIVEN_BPM} to {_FASTEST_GIVEN_BPM} quarter notes a minute."
            )


def track_rhythm(
    strokes: Strokes, given: Given, settings: Settings = Settings(), progress: Progress = no_progress
) -> Reading:
    """A steady player is taken literally. Only an uneven one may have a lilt, which could hide a dotted rhythm."""
    plainly = replace(settings, beam=replace(settings.beam, lilt_gain=0.0))
    literal = _race(strokes, given, plainly, lambda share: progress(share / 2))
    if literal.unevenness < settings.uneven:
        return literal
    lilting = _race(strokes, given, settings, lambda share: progress((1 + share) / 2))
    return max(literal, lilting, key=lambda reading: reading.log_chance)


def _race(strokes: Strokes, given: Given, settings: Settings, progress: Progress) -> Reading:
    """A beam for each metre and each tempo that the intervals suggest."""
    bpm, count = estimate_bpm(strokes.times), len(strokes.times)
    runners = [
        (Beam(strokes, grid, _starts(grid, given), 60 / tempo / QUARTER, settings.tempo_doubt, settings.beam), odds)
        for grid, odds in _grids(given, settings)
        for tempo in ([given.bpm] if given.bpm else _tempi(bpm, grid.metre, settings))
    ]
    for number, (heard, lead) in enumerate((*settings.heats, (count, 0.0))):
        for runner, _ in runners:
            runner.advance(heard)
        scores = [
            runner.log_chance + handicap * (min(heard, count) + settings.head_start) for runner, handicap in runners
        ]
        runners = [runner for runner, score in zip(runners, scores, strict=True) if score >= max(scores) - lead]
        progress((number + 1) / (len(settings.heats) + 1))
    return replace(runners[0][0].best(), log_chance=max(scores))


def band_rhythm(strokes: Strokes, given: Given, settings: Settings = Settings()) -> Reading:
    """Every interval by itself, at one tempo; then the barlines that suit those values best."""
    values = band_values(np.diff(strokes.times), given.bpm or estimate_bpm(strokes.times))
    ticks = np.append(0, np.cumsum(values * QUARTER)).astype(int)
    readings = [
        Reading(
            grid, ticks + place, prior * len(ticks) + math.log(chance) + _fit(strokes, grid, ticks + place, settings)
        )
        for grid, prior in _grids(given, settings)
        for place, chance in zip(grid.places, _starts(grid, given), strict=True)
        if chance and place % 3 == 0
    ]
    return max(readings, key=lambda reading: reading.log_chance)


def _fit(strokes: Strokes, grid: Grid, ticks: NDArray[np.int64], settings: Settings) -> float:
    places = np.searchsorted(grid.places, ticks % grid.metre.bar) % len(grid.places)
    values = np.minimum(np.searchsorted(grid.values, np.diff(ticks)), len(grid.values) - 1)
    accents = accent_fit(strokes.accents, grid.strengths[places], settings.beam).sum()
    return float(np.log(grid.chances[places[:-1], values] + 1e-6).sum() + accents)


def _grids(given: Given, settings: Settings) -> list[tuple[Grid, float]]:
    metres = ((given.metre, 0.0),) if given.metre else settings.metres
    grids = [(grid_of(metre, settings.habits), prior) for metre, prior in metres]
    if fitting := [(grid, prior) for grid, prior in grids if _starts(grid, given).any()]:
        return fitting
    raise InputError(
        f"a pickup of {given.pickup_quarters:g} quarters does not fit a bar of {metres[0][0]}. "
        "Give less than a bar, as 1 for a quarter, 0.5 for an eighth or 0 for none."
    )


def _starts(grid: Grid, given: Given) -> NDArray[np.float64]:
    if given.pickup_quarters is None:
        return grid.start_chances
    return np.asarray(np.abs(-grid.places % grid.metre.bar - given.pickup_quarters * QUARTER) < 0.2, dtype=float)


def _tempi(bpm: float, metre: Metre, settings: Settings) -> list[float]:
    """The intervals cannot say which value is the beat."""
    shortest, longest = settings.beat_seconds
    shortest = shortest if metre.beats == 3 else settings.shortest_duple_seconds
    tempi = [bpm * 2.0**octave for octave in range(-3, 4)]
    return [tempo for tempo in tempi if shortest <= 60 / tempo * metre.beat / QUARTER <= longest]
