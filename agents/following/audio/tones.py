"""How well the sound since an attack fits each written pitch.

A note has one pitch, near the written one or wrong, and its frames waver around that. So a wrong note costs the
same however long it is held, while a change of pitch with no new note costs more with every frame.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from agents.following.audio.attacks import Attack
from agents.following.audio.pitches import BINS, BINS_PER_SEMITONE, bin_of
from agents.following.audio.settings import SETTINGS
from scores.units import fold_octave

Vector = NDArray[np.float64]

_STEPS = np.arange(BINS)
_SEMITONES = ((_STEPS[:, None] - _STEPS + BINS // 2) % BINS - BINS // 2) / BINS_PER_SEMITONE
"""From the pitch class of each column to that of each row."""


class Tone:
    """The sound from one attack to now."""

    def __init__(self, attack: Attack, evidence_before: Vector, frames_before: int) -> None:
        self.attack = attack
        self.evidence_before = evidence_before
        self.frames_before = frames_before
        self.log_likelihood = 0.0
        """Of the attack and the frames, if nothing is known of the pitch."""
        self.fits: Vector = np.ones(2 * BINS)
        """For each written pitch class, how much likelier it makes the frames; then that times how sharp they are."""
        self.pitch_class = 0.0

    def error(self, classes: Sequence[float], shift_semitones: float) -> float:
        """In semitones from the nearest of these pitches."""
        return min((fold_octave(self.pitch_class - pitch - shift_semitones) for pitch in classes), key=abs)

    def fit(self, classes: Sequence[float], shift_semitones: float) -> float:
        """A likelihood ratio. Where several pitches may be played, each takes a share."""
        if len(classes) == 1:
            return self.fits.item(bin_of(classes[0] + shift_semitones))
        return sum(self.fits.item(bin_of(pitch + shift_semitones)) for pitch in classes) / len(classes)

    def sharpness(self, classes: Sequence[float], shift_semitones: float) -> float:
        """In semitones from the nearest of these pitches. It fades to 0 for a wrong note."""
        nearest = max((bin_of(pitch + shift_semitones) for pitch in classes), key=self.fits.item)
        return self.fits.item(BINS + nearest) / self.fits.item(nearest)


class Tones:
    """Keeps one running sum of evidence, of which every tone is a difference."""

    def __init__(self) -> None:
        self._evidence = np.zeros(BINS)
        self._frames = 0
        self.looseness = SETTINGS.first_looseness
        """Of the player's intonation, from 0 to 1."""
        self._intonation = _intonation(self.looseness)

    def begin(self, attack: Attack) -> Tone:
        return Tone(attack, self._evidence, self._frames)

    def add(self, pitches: Sequence[float]) -> None:
        table = _frame_evidence()
        first, *other = (table[bin_of(pitch)] for pitch in pitches)
        self._evidence = self._evidence + (np.maximum(first, other[0]) if other else first)
        self._frames += 1

    def learn(self, error_semitones: float) -> None:
        """Take how far a note was out of tune."""
        seen = min(1.5, (error_semitones / SETTINGS.loose_error_semitones) ** 2)
        self.looseness = min(1.0, self.looseness + SETTINGS.looseness_gain * (seen - self.looseness))
        self._intonation = _intonation(self.looseness)

    def frames_of(self, tone: Tone) -> int:
        return self._frames - tone.frames_before

    def update(self, tones: Sequence[Tone]) -> None:
        evidence = self._evidence - np.array([tone.evidence_before for tone in tones])
        peaks = evidence.max(axis=1, keepdims=True)
        likelihoods = np.exp(evidence - peaks)
        totals = likelihoods.sum(axis=1, keepdims=True)
        fits = (likelihoods / totals) @ self._intonation
        likeliest = evidence.argmax(axis=1)
        for row, tone in enumerate(tones):
            tone.fits, tone.pitch_class = fits[row], likeliest.item(row) / BINS_PER_SEMITONE
            tone.log_likelihood = tone.attack.log_odds + peaks.item(row) + math.log(totals.item(row) / BINS)


@cache
def _frame_evidence() -> Vector:
    return SETTINGS.frame_weight * np.log(SETTINGS.stray_frame + _bell(SETTINGS.waver_semitones))


def _intonation(looseness: float) -> Vector:
    """How likely each played pitch is for each written one, against 1 for any pitch; beside it, that by its error."""
    precise = _meant(SETTINGS.intonation_semitones, SETTINGS.poor, SETTINGS.poor_semitones)
    loose = _meant(SETTINGS.loose_intonation_semitones, SETTINGS.loose_poor, SETTINGS.loose_poor_semitones)
    meant = precise + looseness * (loose - precise)
    return np.hstack((meant + SETTINGS.wrong, meant * _SEMITONES.clip(-0.7, 0.7)))


@cache
def _meant(spread_semitones: float, poor_chance: float, poor_semitones: float) -> Vector:
    good, poor = _bell(spread_semitones), _bell(poor_semitones)
    return np.asarray((1 - poor_chance - SETTINGS.wrong) * good / good.mean() + poor_chance * poor / poor.mean())


def _bell(spread_semitones: float) -> Vector:
    return np.asarray(np.exp(-0.5 * (_SEMITONES / spread_semitones) ** 2))
