"""The key that the orchestra is told. A steady difference of pitch is a key; an unsteady one is a mistake."""

from collections import deque
from statistics import median

from agents.following.audio.pitches import fold
from agents.following.audio.settings import SETTINGS


class SteadyKey:
    def __init__(self, semitones: float = 0.0) -> None:
        self.semitones = fold(semitones)
        self._differences: deque[float] = deque(maxlen=SETTINGS.key_notes)

    def change(self, guessed_semitones: float) -> None:
        """Go by whole semitones to the key of the best guess, if that is another."""
        step = fold(guessed_semitones - self.semitones)
        if abs(step) > SETTINGS.key_step_semitones:
            self.semitones = fold(self.semitones + round(step))
            self._differences.clear()

    def tune(self, difference_semitones: float) -> None:
        """Take a note's played minus written pitch, and retune once the notes agree on more than their scatter."""
        self._differences.append(difference_semitones)
        errors = [fold(difference - self.semitones) for difference in self._differences]
        if len(errors) < SETTINGS.key_witnesses:
            return
        middle = median(errors)
        doubt = 2 * median(abs(error - middle) for error in errors) / len(errors) ** 0.5
        if abs(middle) > SETTINGS.retune_semitones + doubt:
            self.semitones = round(fold(self.semitones + middle), 2)
