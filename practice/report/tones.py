"""Verdicts on a take in which a microphone hears one clear line. `mixture` judges all other sound.

Each written note has a window, from its onset to the next. It is right if tones of its pitch sound there for
`held_seconds`, or for `held_share` of the time in which anything sounds. Otherwise the longest tone makes it wrong,
or silence makes it missed, unless the evidence is too weak for a verdict.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from agents.following.onsets import Onset
from practice.report.beam_search import Expectation, OnsetVisit
from practice.report.model import Mark, MarkVerdict
from practice.report.settings import NoteMarkSettings
from practice.report.take_notes import TakeNote
from scores.units import fold_octave


@dataclass(frozen=True)
class _NoteWindow:
    """The time of one written note, and for how long each tone sounds in it."""

    onset: Onset
    visit: OnsetVisit
    seconds: float
    tones: dict[TakeNote, float]
    settings: NoteMarkSettings

    @property
    def fitting(self) -> dict[TakeNote, float]:
        return {tone: seconds for tone, seconds in self.tones.items() if any(map(tone.fits, self.onset.pitches))}

    @property
    def is_right(self) -> bool:
        """Whether the written pitch was held, even after a search for it, and not just touched in passing."""
        held, sounding = sum(self.fitting.values()), sum(self.tones.values())
        if not self.visit.notes:  # the end of the note before may reach a little way into a silence
            sounding = max(sounding, min(self.seconds, 2 * self.settings.held_seconds))
        return held >= min(self.settings.held_seconds, self.settings.held_share * sounding) and held > 0

    @property
    def main(self) -> TakeNote:
        """The tone that stands for the note: the longest, or the longest of the right pitch if the note is right."""
        tones = self.fitting if self.is_right else self.tones
        return max(tones, key=tones.__getitem__)


def mark_tones(visits: Sequence[OnsetVisit], expected: Expectation, settings: NoteMarkSettings) -> list[list[Mark]]:
    """For each visit, one mark (the line has one pitch of a chord), and one more for each extra note."""
    tones = [note for visit in visits for note in visit.notes]
    ends = [tone.end_seconds for tone in tones]
    marks = []
    for index, visit in enumerate(visits):
        stop = visits[index + 1].seconds if index + 1 < len(visits) else ends[-1]
        inside = tones[bisect_right(ends, visit.seconds) : bisect_right(ends, stop) + 1]
        shares = {tone: min(tone.end_seconds, stop) - max(tone.seconds, visit.seconds) for tone in inside}
        sounding = {tone: seconds for tone, seconds in shares.items() if seconds > 0}
        window = _NoteWindow(expected.onsets[visit.onset], visit, stop - visit.seconds, sounding, settings)
        beside = [expected.onsets[other.onset].pitches for other in visits[max(0, index - 1) : index + 2]]
        marks.append([_verdict(window), *_extra_notes(window, expected.decorations[visit.onset].union(*beside))])
    return marks


def _verdict(window: _NoteWindow) -> Mark:
    onset, visit, settings = window.onset, window.visit, window.settings
    filled = sum(window.tones.values()) > settings.held_share * window.seconds
    if not window.tones or not (visit.notes or filled or window.is_right):
        verdict: MarkVerdict = "missed" if window.seconds > settings.brief_seconds else "unsure"
        return Mark(verdict, onset.place_quarters, max(onset.pitches), visit.seconds)
    main = window.main
    pitch = min(sorted(onset.pitches), key=lambda pitch: abs(main.above(pitch)))
    vague = main.unclear or onset.ornament is not None
    if window.is_right:
        off_semitones = 0.0 if vague or main.brief else main.above(pitch)
        return Mark("right", onset.place_quarters, pitch, visit.seconds, off_semitones)
    if vague or _in_doubt(window, pitch):
        return Mark("unsure", onset.place_quarters, pitch, visit.seconds)
    return Mark("wrong", onset.place_quarters, pitch, visit.seconds, main.above(pitch))


def _in_doubt(window: _NoteWindow, pitch: int) -> bool:
    """Whether the evidence is too weak to call the note wrong."""
    main, settings = window.main, window.settings
    seconds = window.tones[main]
    if seconds < (settings.shortest_seconds if window.visit.notes else settings.held_seconds):
        return True
    # A note that is right at A = 440 is not blamed for the drift of the notes around it.
    at_pitch = abs(fold_octave(main.key_semitones)) < settings.wrong_semitones
    return at_pitch and abs(fold_octave(main.above(pitch) + main.key_semitones)) < settings.out_of_tune_semitones


def _extra_notes(window: _NoteWindow, allowed: set[int]) -> Iterator[Mark]:
    """Long, clear tones besides a right note. Scoops, falls and the `allowed` pitches are not counted."""
    settings = window.settings
    for tone in window.visit.notes:
        if not window.is_right or tone.unclear or any(map(tone.fits, allowed)):
            continue
        joined = window.main.seconds < tone.seconds < window.main.end_seconds + settings.brief_seconds
        least_seconds = settings.extra_seconds if joined else settings.held_seconds
        if (
            tone.end_seconds - tone.seconds >= least_seconds
            and abs(tone.above(window.main.pitch)) > settings.scoop_semitones
        ):
            yield Mark("extra", window.onset.place_quarters, None, tone.seconds)
