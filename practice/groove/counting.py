"""From the notes of a take to one note for each onset, each with its written place."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from practice.groove.pattern import Metric
from practice.groove.settings import ChordNote, Grid, Listening
from practice.groove.tracking import track
from practice.played_notes import PlayedNote, struck_together
from scores.errors import InputError

FEWEST_ONSETS = 4
_STEP_QUARTERS = {
    Grid.EIGHTHS: 1 / 2,
    Grid.TRIPLETS: 1 / 3,
    Grid.SIXTEENTHS: 1 / 4,
    Grid.SEXTUPLETS: 1 / 6,
    Grid.THIRTY_SECONDS: 1 / 8,
}
_USUAL_BPM = 100.0
_TRIAL_TEMPI = 9  # in an octave: 8% apart, which the tracker makes up
_TRIAL_ONSETS = 48  # enough to tell them apart


def count(notes: Sequence[PlayedNote], listening: Listening, metric: Metric) -> list[tuple[float, PlayedNote]]:
    """Places in quarters, strictly rising, each with the note that stands for it."""
    chosen = representatives(notes, listening.window_ms / 1000, listening.chord_note)
    _check_enough(len(chosen))
    onsets = [note.onset_seconds for note in chosen]
    rough_bpm = listening.bpm or _guess_bpm(onsets, listening.first_quarters, metric)
    if listening.grid is Grid.AUTO:
        places, _ = track(onsets, rough_bpm, listening.first_quarters, swing=not metric.triplets)
    else:
        places = _round_intervals(onsets, rough_bpm, listening.first_quarters, _STEP_QUARTERS[listening.grid])
    counted = [(place, note) for place, note in zip(places, chosen, strict=True) if place is not None]
    _check_enough(len(counted))
    return counted


def representatives(notes: Sequence[PlayedNote], window_seconds: float, choice: ChordNote) -> list[PlayedNote]:
    chords = struck_together(notes, window_seconds)
    if choice is ChordNote.TOP:
        return [max(chord, key=lambda note: note.pitch) for chord in chords]
    return [max(chord, key=lambda note: (note.velocity, note.pitch)) for chord in chords]


def _check_enough(onsets: int) -> None:
    if onsets < FEWEST_ONSETS:
        raise InputError(
            f"this take is too short to have a feel: it needs {FEWEST_ONSETS} notes in a row, and {onsets} could be "
            "counted. Play a bar or more, or check the tempo, grid and chord window."
        )


def _guess_bpm(onsets: list[float], first_quarters: float, metric: Metric) -> float:
    """The tempo that makes the plainest rhythm. Onsets cannot tell it from its double, so the pattern's decides."""
    middle = math.sqrt(min(max(metric.bpm, 40), 240) * _USUAL_BPM)
    trials = [middle * 2 ** ((index + 0.5) / _TRIAL_TEMPI - 0.5) for index in range(_TRIAL_TEMPI)]
    opening = onsets[:_TRIAL_ONSETS]
    readings = [track(opening, bpm, first_quarters, swing=not metric.triplets) for bpm in trials]
    places, _ = min(readings, key=lambda reading: reading[1])
    placed = [(place, seconds) for place, seconds in zip(places, opening, strict=True) if place is not None]
    (first, start), (last, end) = placed[0], placed[-1]
    return 60 * (last - first) / (end - start) if last > first else middle


def _round_intervals(onsets: list[float], bpm: float, first: float, step_quarters: float) -> list[float | None]:
    """The published method: refine the step from the rounded intervals, then round each interval to that step."""
    rough_seconds = step_quarters * 60 / bpm
    intervals = [later - earlier for earlier, later in pairwise(onsets)]
    lengths = [interval / steps for interval in intervals if (steps := round(interval / rough_seconds))]
    step_seconds = fmean(lengths or [rough_seconds])
    places: list[float | None] = [first]
    total, before = 0, onsets[0]
    for onset in onsets[1:]:
        steps = round((onset - before) / step_seconds)
        places.append(first + (total + steps) * step_quarters if steps else None)
        if steps:
            total, before = total + steps, onset
    return places
