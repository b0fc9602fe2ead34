"""From a reading of the rhythm to notes with a written start, and a map between seconds and ticks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from practice.played_notes import PlayedNote
from practice.transcription.rhythm.metre import QUARTER
from practice.transcription.rhythm.strokes import Strokes

_ENDING_STROKES = 5  # whose tempo is carried on past the last note
_PASSAGE_BARS = 4
_NEW_TEMPO_RATIO = 1.15  # less than this is rubato, which gets no mark


@dataclass(frozen=True)
class Chord:
    tick: int
    """From the first barline."""
    notes: tuple[PlayedNote, ...]
    graces: tuple[PlayedNote, ...] = ()


def chords_of(strokes: Strokes, ticks: NDArray[np.int64]) -> list[Chord]:
    """A stroke that took no step is a late part of the chord before, or a grace note to the next."""
    chords: list[Chord] = []
    graces: list[PlayedNote] = []
    for index, notes in enumerate(strokes.notes):
        if not chords or ticks[index] > chords[-1].tick:
            chords.append(Chord(int(ticks[index]), tuple(notes), tuple(graces)))
            graces = []
        elif strokes.grace_densities[index] > strokes.spread_densities[index] and ticks[index] < ticks[-1]:
            graces += notes
        else:
            chords[-1] = Chord(chords[-1].tick, (*chords[-1].notes, *notes), chords[-1].graces)
    return chords


class TempoMap:
    def __init__(self, chords: list[Chord]) -> None:
        """Needs two chords or more."""
        self._ticks = np.array([chord.tick for chord in chords], dtype=float)
        self._seconds = np.array([chord.notes[0].onset_seconds for chord in chords])

    def tick_at(self, seconds: float) -> float:
        if seconds <= self._seconds[-1]:
            return float(np.interp(seconds, self._seconds, self._ticks))
        pace = np.ptp(self._ticks[-_ENDING_STROKES:]) / np.ptp(self._seconds[-_ENDING_STROKES:])
        return float(self._ticks[-1] + pace * (seconds - self._seconds[-1]))

    def bpm(self, bar_ticks: int) -> float:
        """That of the median bar, so that a pause or a final ritardando does not count."""
        return float(np.median(self._bar_bpms(bar_ticks)))

    def marks(self, bar_ticks: int) -> dict[int, float]:
        """Quarters a minute by bar from 0: at the start, and wherever a whole passage is at another tempo."""
        bpms = self._bar_bpms(bar_ticks)
        starts = [0]
        for bar in range(_PASSAGE_BARS, len(bpms) - _PASSAGE_BARS + 1):
            ratios = bpms[bar : bar + _PASSAGE_BARS] / np.median(bpms[starts[-1] : bar])
            changed = ratios.min() > _NEW_TEMPO_RATIO or ratios.max() < 1 / _NEW_TEMPO_RATIO
            if changed and bar - starts[-1] >= _PASSAGE_BARS:
                starts.append(bar)
        return {bar: float(np.median(part)) for bar, part in zip(starts, np.split(bpms, starts[1:]), strict=True)}

    def _bar_bpms(self, bar_ticks: int) -> NDArray[np.float64]:
        lines = np.arange(0, self._ticks[-1] + bar_ticks, bar_ticks).clip(self._ticks[0], self._ticks[-1])
        return np.asarray(60 / QUARTER * np.diff(lines) / np.diff(np.interp(lines, self._ticks, self._seconds)))
