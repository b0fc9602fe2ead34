"""From the follower's path to the marks, by way of the roll."""

from collections.abc import Sequence
from dataclasses import replace

from practice.report.beam_search import Expectation, OnsetVisit
from practice.report.mixture.held import HeldMarker
from practice.report.mixture.retiming import retime
from practice.report.mixture.roll import Roll
from practice.report.mixture.settings import MixtureSettings
from practice.report.mixture.struck import StruckMarker
from practice.report.model import Mark
from scores.model import Part
from shared_state.messages.frames import Frame


def mark_mixture(
    frames: Sequence[Frame],
    visits: Sequence[OnsetVisit],
    parts: Sequence[Part],
    expected: Expectation,
    settings: MixtureSettings,
) -> list[list[Mark]]:
    """For each visit, its marks. The visits are timed again on the way. The first of `parts` is the player's."""
    roll = Roll(frames, visits, parts, expected, settings)
    retime(roll, settings.retiming)
    marker = StruckMarker(roll, settings.struck) if roll.is_struck else HeldMarker(roll, settings.held)
    return _doubted_after_leaps(visits, marker.marks())


def _doubted_after_leaps(visits: Sequence[OnsetVisit], marks: list[list[Mark]]) -> list[list[Mark]]:
    """Until a note fits, it is more likely the follower that leapt wrongly than the player who slipped."""
    judged, is_confirmed = [], False
    for visit, own in zip(visits, marks, strict=True):
        is_confirmed = (is_confirmed and visit.arrival != "leap") or any(mark.verdict == "right" for mark in own)
        written = [mark for mark in own if mark.verdict != "extra"]
        judged.append(own if is_confirmed else [replace(mark, verdict="unsure", off_semitones=0.0) for mark in written])
    return judged
