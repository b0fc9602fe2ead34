"""The player's way through the part, in hindsight.

A follower must answer at once, so it may take a wrong note for the next one and correct itself later. A report
must not blame the pupil for that. This beam search keeps several readings of the take open to its end, and asks
the follower only where a leap may have gone.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from practice.report.judging.expectation import Expectation
from practice.report.judging.strokes import Stroke
from practice.report.settings import SETTINGS

Arrival = Literal["step", "branch", "leap"]
_WAITING = -1


@dataclass
class Visit:
    """One coming to an onset, with all that was played until the next. An onset that was left out has no strokes."""

    onset: int
    arrival: Arrival
    seconds: float
    strokes: list[Stroke] = field(default_factory=list)


class _Reading(NamedTuple):
    cost: float
    onset: int
    seconds: float
    """When it came to this onset."""
    pace: float
    """Seconds played for each second planned."""
    due: frozenset[int] = frozenset()
    strays: int = 0
    owed: frozenset[int] = frozenset()
    """Still due from the onset before."""
    arrival: Arrival | None = None
    earlier: "_Reading | None" = None


def trace(strokes: Sequence[Stroke], expected: Expectation, pace: float) -> list[Visit]:
    readings = [_Reading(0.0, _WAITING, 0.0, pace)]
    for before, stroke in zip([None, *strokes], strokes, strict=False):
        sequels = [sequel for reading in readings for sequel in _sequels(reading, before, stroke, expected)]
        sequels += _leaps(readings[0], stroke, expected)
        best: dict[tuple[int, frozenset[int]], _Reading] = {}
        for sequel in sorted(sequels, key=lambda reading: reading.cost):
            best.setdefault((sequel.onset, sequel.due), sequel)
        readings = list(best.values())[: SETTINGS.readings]
        readings = [reading for reading in readings if reading.cost < readings[0].cost + SETTINGS.readings_within]
    return _visits(readings[0], strokes, expected)


def _sequels(reading: _Reading, before: Stroke | None, stroke: Stroke, expected: Expectation) -> Iterator[_Reading]:
    if reading.onset == _WAITING or before is None:
        yield reading._replace(cost=reading.cost + _stray_cost(stroke), earlier=reading)
        yield _arrive(reading, 0, "leap", stroke, expected, 0.0)
        return
    yield _stay(reading, before, stroke, expected)
    cost = 0.0 if stroke.sounded else _missed_cost(len(reading.due) - reading.strays)
    for onset in expected.branches(reading.onset):
        yield _arrive(reading, onset, "branch", stroke, expected, cost + 2 * SETTINGS.harmless_cost)
    for onset in range(reading.onset + 1, min(reading.onset + 2 + SETTINGS.skip_onsets, len(expected.onsets))):
        planned = expected.planned_seconds[onset] - expected.planned_seconds[reading.onset]
        timing, pace = _interval(stroke.seconds - reading.seconds, planned, reading.pace)
        yield _arrive(reading, onset, "step", stroke, expected, cost + timing, pace)
        cost += _left_out_cost(expected.onsets[onset].pitches, reading.seconds + planned * reading.pace, before, stroke)
        if cost > SETTINGS.readings_within:
            break


def _leaps(reading: _Reading, stroke: Stroke, expected: Expectation) -> Iterator[_Reading]:
    ends = [expected.index(place) for place in stroke.followed_quarters]
    onsets = {onset for end in (reading.onset, *ends) for onset in range(max(0, end - SETTINGS.back_onsets), end + 1)}
    cost = SETTINGS.stray_cost if reading.onset == _WAITING else SETTINGS.leap_cost
    for onset in sorted(onsets):
        ahead = reading.onset != _WAITING and 0 < onset - reading.onset <= 1 + SETTINGS.skip_onsets
        if not ahead and any(map(stroke.fits, expected.onsets[onset].pitches)):
            unseen = SETTINGS.harmless_cost * (onset not in ends)
            yield _arrive(reading, onset, "leap", stroke, expected, cost + unseen)


def _arrive(
    reading: _Reading, onset: int, how: Arrival, stroke: Stroke, expected: Expectation, cost: float, pace: float = 0
) -> _Reading:
    pitches = expected.onsets[onset].pitches
    due, strays = _still_due(pitches, stroke), 0
    if due == pitches and any(map(stroke.fits, expected.onsets[onset].ornament_pitches)):
        cost += SETTINGS.harmless_cost
    elif due == pitches:
        cost, strays = cost + _wrong_cost(stroke, pitches), 1
    return _Reading(
        reading.cost + cost, onset, stroke.seconds, pace or reading.pace, due, strays, reading.due, how, reading
    )


def _stay(reading: _Reading, before: Stroke, stroke: Stroke, expected: Expectation) -> _Reading:
    due, owed, strays = _still_due(reading.due, stroke), reading.owed, reading.strays
    spread = _surprise((stroke.seconds - before.seconds) / SETTINGS.jitter_seconds)
    if due != reading.due:
        settling = before.brief or expected.onsets[reading.onset].ornament
        cost = 0.0 if settling else SETTINGS.split_cost if stroke.sounded else min(spread, SETTINGS.hesitation_cost)
    elif any(map(stroke.fits, expected.decorations[reading.onset])):
        cost = SETTINGS.harmless_cost
    elif stroke.sounded and stroke.fits(before.pitch):
        breath = stroke.seconds - before.end_seconds > SETTINGS.brief_seconds
        cost = SETTINGS.harmless_cost if stroke.brief or before.brief else SETTINGS.split_cost * (1 + breath)
    elif not stroke.sounded and any(map(stroke.fits, owed)):
        cost, owed = 0.0, _still_due(owed, stroke)  # its lateness was paid for as a missed note
    elif stroke.seconds - before.seconds < SETTINGS.chord_seconds and not stroke.sounded:
        cost, strays = _wrong_cost(stroke, expected.onsets[reading.onset].pitches), strays + 1
    else:
        cost = _stray_cost(stroke)
    return _Reading(reading.cost + cost, reading.onset, reading.seconds, reading.pace, due, strays, owed, None, reading)


def _still_due(pitches: frozenset[int], stroke: Stroke) -> frozenset[int]:
    played = [pitch for pitch in pitches if stroke.fits(pitch)]
    return frozenset() if played and stroke.sounded else pitches.difference(played)


def _stray_cost(stroke: Stroke) -> float:
    return SETTINGS.harmless_cost if stroke.brief or stroke.unclear else SETTINGS.stray_cost + SETTINGS.far_cost


def _wrong_cost(stroke: Stroke, pitches: frozenset[int]) -> float:
    if stroke.brief:
        return SETTINGS.split_cost
    near = any(abs(stroke.above(pitch)) < SETTINGS.near_semitones for pitch in pitches)
    return SETTINGS.stray_cost + (0.0 if near else SETTINGS.far_cost)


def _left_out_cost(pitches: frozenset[int], due_seconds: float, before: Stroke, stroke: Stroke) -> float:
    """In sound, a note may lie inside the tone before it, or have left a silence to tell of it."""
    if not stroke.sounded:
        return _missed_cost(len(pitches))
    if before.end_seconds > due_seconds + SETTINGS.shortest_seconds:
        return SETTINGS.harmless_cost if any(map(before.fits, pitches)) else SETTINGS.missed_cost
    return SETTINGS.split_cost if stroke.seconds - before.end_seconds > SETTINGS.found_seconds else SETTINGS.missed_cost


def _missed_cost(count: int) -> float:
    """A hand that leaves out one note of a chord easily leaves out more."""
    return SETTINGS.missed_cost * math.sqrt(max(count, 0))


def _surprise(deviations: float) -> float:
    """By Student's t with two degrees of freedom."""
    return 1.5 * math.log1p(deviations * deviations / 2)


def _interval(played_seconds: float, planned_seconds: float, pace: float) -> tuple[float, float]:
    """Its cost, and the pace after it."""
    due_seconds = max(planned_seconds * pace, 1e-3)
    error = played_seconds - due_seconds
    surprise = _surprise(error / (SETTINGS.jitter_seconds / 2 + SETTINGS.rubato * due_seconds))
    weight = min(0.4, due_seconds / SETTINGS.pace_memory_seconds)
    pace *= 1 + weight * max(-0.3, min(error / due_seconds, 0.4))
    return min(surprise, SETTINGS.hesitation_cost if error > 0 else SETTINGS.haste_cost), pace


def _visits(last: _Reading, strokes: Sequence[Stroke], expected: Expectation) -> list[Visit]:
    path = []
    while last.earlier:
        path.append(last)
        last = last.earlier
    visits: list[Visit] = []
    for reading, stroke in zip(reversed(path), strokes, strict=True):
        if reading.arrival == "step":
            visits += _left_out(visits[-1], reading, expected.planned_seconds)
        if reading.arrival:
            visits.append(Visit(reading.onset, reading.arrival, reading.seconds))
        if visits:
            visits[-1].strokes.append(stroke)
    return visits


def _left_out(before: Visit, after: _Reading, planned: list[float]) -> list[Visit]:
    pace = (after.seconds - before.seconds) / (planned[after.onset] - planned[before.onset])
    return [
        Visit(onset, "step", before.seconds + pace * (planned[onset] - planned[before.onset]))
        for onset in range(before.onset + 1, after.onset)
    ]
