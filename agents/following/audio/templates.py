"""What the score expects a microphone to hear, all through a part.

The part is cut into *slices* at its own onsets and at those of the other parts, its *neighbours*. A slice lists the
pitches that should sound, each with two weights: in the spectrum's shape, where a note fades as it rings on and after
its end, and in its rise, where only the notes that begin count. The template is the sum of those pitches' harmonics,
with the neighbours at a share of their weight, scaled to length 1. Its product with the sound is therefore a weighted
sum of saliences. Times are planned seconds, and pitches are indexed in half semitones.
"""

from collections.abc import Iterable, Sequence
from math import exp
from typing import NamedTuple

import numpy as np

from agents.following.audio.settings import AudioSettings
from agents.following.audio.spectrum import Floats, harmonics
from agents.following.onsets import Onset, onsets_of
from agents.tempo_map import TempoMap
from scores.model import Note, Score
from shared_state.messages.frames import BINS_PER_SEMITONE

OWN_SLOTS, NEIGHBOUR_SLOTS = 10, 6
"""A slice keeps this many of the strongest pitches."""
_LINE_SLOTS = 3
STRUCK_PROGRAMS = {*range(16), *range(24, 38), 45, 46, 47, *range(104, 109)}
"""The General MIDI programs whose notes die away."""
_FAINTEST = 0.1
_TAIL_WEIGHT = 0.7  # of a note that has just ended
_ORNAMENT_WEIGHT = 0.6


class _Span(NamedTuple):
    start: float
    end: float
    pitch: int
    weight: float
    struck: bool


class Templates:
    def __init__(self, score: Score, part_number: int, tempo_map: TempoMap, settings: AudioSettings) -> None:
        part = score.part(part_number)
        self.onsets = onsets_of(part)
        own = _spans(part.notes, tempo_map)
        others = _spans((n for p in score.parts if p.number != part_number and not p.drums for n in p.notes), tempo_map)
        self.starts_seconds = np.array(sorted({span.start for span in own + others}))
        """Of each slice."""
        self.first_slices = self.starts_seconds.searchsorted(sorted({span.start for span in own}))
        """Of each onset."""
        mine = _slices(own, self.starts_seconds.tolist(), OWN_SLOTS, settings)
        theirs = _slices(others, self.starts_seconds.tolist(), NEIGHBOUR_SLOTS, settings)
        pitches, *weights = np.concatenate((mine, theirs), axis=2)
        self.pitch_bins = pitches.astype(np.intp) * BINS_PER_SEMITONE
        """By slice and slot: the part's own, then the neighbours'."""
        self.weights = np.stack(weights, axis=1)
        """By slice, shape or rise, and slot."""
        self.has_neighbours = bool(others)
        self.line_pitches = np.array([_line(onset) for onset in self.onsets], np.float64)
        """By onset: what a pitch tracker may find there."""
        self.struck = 2 * sum(span.struck for span in own) > len(own)
        single = sum(len(onset.pitches) == 1 for onset in self.onsets)
        self.is_line = single > 0.6 * len(self.onsets) and len(part.members) < 2
        """Whether one pitch at a time sounds, mostly, so that a contour can be followed."""
        notes = harmonics(settings.partial_decay)
        self.overlaps = notes @ notes.T
        """The cosine between any two pitches' harmonics."""
        self._mixed: dict[float, Floats] = {}

    def pitches_at(self, index: int) -> tuple[list[float], list[float]]:
        """The part's pitches that should sound or ring on in this slice, and the neighbours'."""
        pitches = (self.pitch_bins[index] / BINS_PER_SEMITONE * (self.weights[index, 0] > 0)).tolist()
        return [*filter(None, pitches[:OWN_SLOTS])], [*filter(None, pitches[OWN_SLOTS:])]

    def mixed(self, neighbour_share: float) -> Floats:
        """`weights` for templates of length 1, in which the neighbours have this share of the part's strength."""
        if neighbour_share not in self._mixed:
            weights = self.weights.copy()
            weights[:, :, OWN_SLOTS:] *= neighbour_share
            overlaps = self.overlaps[self.pitch_bins[:, :, None], self.pitch_bins[:, None, :]]
            lengths = np.sqrt(((weights @ overlaps) * weights).sum(axis=2, keepdims=True))
            self._mixed[neighbour_share] = weights / np.maximum(lengths, 0.3)
        return self._mixed[neighbour_share]


def _spans(notes: Iterable[Note], tempo_map: TempoMap) -> list[_Span]:
    """An ornament's notes all sound from its written place, since nobody plays it just as it is written out."""
    written = {
        (round(n.place_quarters, 5), n.written_quarters, n.pitch, n.principal, n.program in STRUCK_PROGRAMS)
        for n in notes
    }
    return sorted(
        _Span(tempo_map.seconds(at), tempo_map.seconds(at + length), pitch, 1 if main else _ORNAMENT_WEIGHT, struck)
        for at, length, pitch, main, struck in written
    )


def _slices(spans: Sequence[_Span], starts: Sequence[float], slots: int, settings: AudioSettings) -> Floats:
    """Pitches, their weights in the shape and their weights in the rise, each by slice and slot."""
    table, begun = np.zeros((3, len(starts), slots), np.float32), 0
    sounding: list[_Span] = []
    for index, time in enumerate(starts):
        while begun < len(spans) and spans[begun].start <= time:
            sounding.append(spans[begun])
            begun += 1
        weighed = sorted((_weight(span, time, settings), span) for span in sounding)
        sounding = [span for weight, span in weighed if weight > _FAINTEST]
        by_pitch = {
            s.pitch: (s.pitch, weight, weight * (s.start == time)) for weight, s in weighed if weight > _FAINTEST
        }
        if strongest := sorted(by_pitch.values(), key=lambda entry: -entry[1])[:slots]:
            table[:, index, : len(strongest)] = list(zip(*strongest, strict=True))
    return table


def _weight(span: _Span, time: float, settings: AudioSettings) -> float:
    ringing = exp(-(time - span.start) / settings.ring_seconds) if span.struck else 1.0
    if time < span.end - 1e-4:
        return span.weight * max(ringing, 0.3)
    return span.weight * ringing * _TAIL_WEIGHT * exp(-(time - span.start) / settings.tail_seconds)


def _line(onset: Onset) -> list[int]:
    pitches = [
        *sorted(onset.pitches, reverse=True),
        *sorted((onset.ornament_pitches | onset.grace_pitches) - onset.pitches),
    ]
    return (pitches * _LINE_SLOTS)[:_LINE_SLOTS]
