"""Verdicts on a single line of sound: each written note is judged by the pitches that fill its time."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from agents.following.onsets import Onset
from practice.report.judging.expectation import Expectation
from practice.report.judging.strokes import Stroke
from practice.report.judging.tracing import Visit
from practice.report.model import Mark, Verdict
from practice.report.settings import SETTINGS
from scores.units import fold_octave


@dataclass(frozen=True)
class _Span:
    """The time of one written note, and for how long each tone sounds in it."""

    onset: Onset
    visit: Visit
    seconds: float
    tones: dict[Stroke, float]

    @property
    def fitting(self) -> dict[Stroke, float]:
        return {tone: seconds for tone, seconds in self.tones.items() if any(map(tone.fits, self.onset.pitches))}

    @property
    def is_right(self) -> bool:
        """A note that was looked for and then held is right. One that was only touched in passing is not."""
        held, sounding = sum(self.fitting.values()), sum(self.tones.values())
        if not self.visit.strokes:  # the end of the note before may reach a little way into a silence
            sounding = max(sounding, min(self.seconds, 2 * SETTINGS.found_seconds))
        return held >= min(SETTINGS.found_seconds, SETTINGS.found_share * sounding) and held > 0

    @property
    def main(self) -> Stroke:
        tones = self.fitting if self.is_right else self.tones
        return max(tones, key=tones.__getitem__)


def mark_tones(visits: Sequence[Visit], expected: Expectation) -> list[list[Mark]]:
    """One mark for each onset, since a microphone hears one pitch of a chord, and one for each plain intruder."""
    tones = [stroke for visit in visits for stroke in visit.strokes]
    ends = [tone.end_seconds for tone in tones]
    marks = []
    for index, visit in enumerate(visits):
        stop = visits[index + 1].seconds if index + 1 < len(visits) else ends[-1]
        inside = tones[bisect_right(ends, visit.seconds) : bisect_right(ends, stop) + 1]
        shares = {tone: min(tone.end_seconds, stop) - max(tone.seconds, visit.seconds) for tone in inside}
        sounding = {tone: seconds for tone, seconds in shares.items() if seconds > 0}
        span = _Span(expected.onsets[visit.onset], visit, stop - visit.seconds, sounding)
        beside = [expected.onsets[other.onset].pitches for other in visits[max(0, index - 1) : index + 2]]
        marks.append([_verdict(span), *_intruders(span, expected.decorations[visit.onset].union(*beside))])
    return marks


def _verdict(span: _Span) -> Mark:
    onset, visit = span.onset, span.visit
    filled = sum(span.tones.values()) > SETTINGS.found_share * span.seconds
    if not span.tones or not (visit.strokes or filled or span.is_right):
        verdict: Verdict = "missed" if span.seconds > SETTINGS.brief_seconds else "unsure"
        return Mark(verdict, onset.place_quarters, max(onset.pitches), visit.seconds)
    main = span.main
    pitch = min(sorted(onset.pitches), key=lambda pitch: abs(main.above(pitch)))
    vague = main.unclear or onset.ornament is not None
    if span.is_right:
        off_semitones = 0.0 if vague or main.brief else main.above(pitch)
        return Mark("right", onset.place_quarters, pitch, visit.seconds, off_semitones)
    if vague or _in_doubt(span, pitch):
        return Mark("unsure", onset.place_quarters, pitch, visit.seconds)
    return Mark("wrong", onset.place_quarters, pitch, visit.seconds, main.above(pitch))


def _in_doubt(span: _Span, pitch: int) -> bool:
    main = span.main
    seconds = span.tones[main]
    if seconds < (SETTINGS.shortest_seconds if span.visit.strokes else SETTINGS.found_seconds):
        return True
    unsteady = seconds < SETTINGS.steady_share * sum(span.tones.values())
    if main.mixture and (unsteady or any(map(main.may_hide, span.onset.pitches))):
        return True
    # A pitch that is true to the tuning fork is no slip, wherever the notes around it have drifted.
    at_pitch = abs(fold_octave(main.key_semitones)) < SETTINGS.wrong_semitones
    return at_pitch and abs(fold_octave(main.above(pitch) + main.key_semitones)) < SETTINGS.out_of_tune_semitones


def _intruders(span: _Span, allowed: set[int]) -> Iterator[Mark]:
    """A scoop, a fall or a note held on from before is singing, and not another note."""
    for tone in span.visit.strokes:
        if not span.is_right or tone.unclear or tone.mixture or any(map(tone.fits, allowed)):
            continue
        joined = span.main.seconds < tone.seconds < span.main.end_seconds + SETTINGS.brief_seconds
        least_seconds = SETTINGS.extra_seconds if joined else SETTINGS.found_seconds
        if (
            tone.end_seconds - tone.seconds >= least_seconds
            and abs(tone.above(span.main.pitch)) > SETTINGS.scoop_semitones
        ):
            yield Mark("extra", span.onset.place_quarters, None, tone.seconds)
