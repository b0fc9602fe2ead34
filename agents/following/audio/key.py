"""The key that the orchestra is told. A steady difference of pitch is a key; an unsteady one is a mistake."""

from collections import deque
from statistics import median

from agents.following.audio.settings import SETTINGS
from scores.units import fold_octave


class SteadyKey:
    def __init__(self, semitones: float = 0.0) -> None:
        self.semitones = fold_octave(semitones)
        self._differences: deque[float] = deque(maxlen=SETTINGS.key_notes)
        self._dissenting_notes = 0

    def change(self, guessed_semitones: float, patience_notes: int) -> None:
        """Go by whole semitones to the key of the best guess, once that has been another for so many notes."""
        step = fold_octave(guessed_semitones - self.semitones)
        if abs(step) <= SETTINGS.key_step_semitones:
            self._dissenting_notes = 0
        elif self._dissenting_notes >= patience_notes:
            self.semitones = fold_octave(self.semitones + round(step))
            self._differences.clear()
            self._dissenting_notes = 0

    def tune(self, difference_semitones: float, patience_notes: int) -> None:
        """Take a note's played minus written pitch, and retune once the notes agree on more than their scatter."""
        self._differences.append(difference_semitones)
        errors = [fold_octave(difference - self.semitones) for difference in self._differences]
        self._dissenting_notes += abs(errors[-1]) > SETTINGS.key_step_semitones
        if len(errors) < SETTINGS.key_witnesses:
            return
        latest = errors[-SETTINGS.key_witnesses - patience_notes :]
        if max(latest) - min(latest) < SETTINGS.agreement_semitones < min(map(abs, latest)):
            errors = latest
            self._differences = deque(list(self._differences)[-len(latest) :], SETTINGS.key_notes)
        middle = median(errors)
        doubt = 2 * median(abs(error - middle) for error in errors) / len(errors) ** 0.5
        if abs(middle) > SETTINGS.retune_semitones + SETTINGS.chance_semitones / len(errors) + doubt:
            self.semitones = round(fold_octave(self.semitones + middle), 2)
