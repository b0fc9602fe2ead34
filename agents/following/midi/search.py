"""The rest of the model: a coarse belief in every onset of the part, for a player who may have gone anywhere.

A leap's chance is the product of one term for leaving and one for landing (Nakamura et al.), so that a step is linear
in the length of the part. The search runs only while the beam is surprised, and hands it whatever becomes likely.
"""

from collections.abc import Sequence

import numpy as np

from agents.following.midi import timing
from agents.following.midi.settings import SETTINGS
from agents.following.midi.targets import Target, mask_of, pitches_of
from agents.following.routes import Routes

_OCTAVE = 12
_HOME = slice(_OCTAVE, _OCTAVE + 1)  # the row of the key that the player was in
_EVERY_KEY = slice(0, 2 * _OCTAVE + 1)
_MARGIN = SETTINGS.key_reach_semitones + _OCTAVE  # rows beyond MIDI's pitches, so that any shift has one


class Search:
    def __init__(self, targets: Sequence[Target], routes: Routes) -> None:
        self._routes = routes
        self._emissions = _emissions(targets)
        sizes = np.array([t.pitches.bit_count() + 2 * bool(t.graces or t.ornament) for t in targets], np.float32)
        self._staying = 1 - 1 / sizes
        self._planned_seconds = np.diff(routes.planned_seconds).astype(np.float32)
        self._beliefs = np.zeros((_EVERY_KEY.stop, len(targets)), np.float32)
        self._landings = np.zeros(len(targets), np.float32)
        self._keys = _HOME
        self._shift = 0
        self.awake = False
        self.belief = 0.0

    def wake(self, origin: int, shift: int) -> None:
        self._landings, self._shift, self.awake = self._routes.landings(origin), shift, True

    def widen(self) -> None:
        """Look in every key from now on."""
        self._keys = _EVERY_KEY

    def sleep(self) -> None:
        self._beliefs[self._keys] = 0
        self._keys, self.awake, self.belief = _HOME, False, 0.0

    def step(self, pitch: int, gap_seconds: float, pace: float, leaping: float) -> None:
        """Take a note. `leaping` is the density of a leap just before it."""
        before = self._beliefs[self._keys]
        whenever = timing.whenever(gap_seconds)
        after = before * (self._staying * timing.in_chord(gap_seconds, rolled=False) + SETTINGS.extra * whenever)
        moving = before[:, :-1] * timing.roughly_on_time(gap_seconds, self._planned_seconds * pace)
        after[:, 1:] += moving
        after[:, 2:] += moving[:, :-1] * SETTINGS.skip
        landing = self._landings * leaping
        if self._keys == _EVERY_KEY:
            after += landing * SETTINGS.key_at_entry
        after[_OCTAVE - self._keys.start] += landing
        lowest = pitch - self._shift + _MARGIN - _OCTAVE
        np.multiply(after, self._emissions[lowest + self._keys.start : lowest + self._keys.stop], out=before)
        self.belief = float(before.sum())

    def scale(self, factor: float) -> None:
        self._beliefs[self._keys] *= factor
        self.belief *= factor

    def give_up(self, least_belief: float) -> tuple[float, int, int] | None:
        """Take out the likeliest place, with its twins, if it is likely enough: its belief, onset and shift."""
        if self.belief < least_belief:
            return None
        beliefs = self._beliefs[self._keys]
        row, onset = divmod(int(beliefs.argmax()), beliefs.shape[1])
        belief = 0.0
        for twin in self._routes.twins[onset]:
            belief += float(beliefs[row, twin])
        if belief < least_belief:
            return None
        for twin in self._routes.twins[onset]:
            beliefs[row, twin] = 0
        self.belief = max(0.0, self.belief - belief)
        return belief, onset, self._shift + _OCTAVE - self._keys.start - row


def _emissions(targets: Sequence[Target]) -> np.ndarray[tuple[int, int], np.dtype[np.float32]]:
    """The chance of each pitch (a row) at each onset (a column)."""
    rows, columns, shares = [], [], []
    for column, target in enumerate(targets):
        chord = pitches_of(target.pitches)
        figures = pitches_of((target.ornament | mask_of(target.graces)) & ~target.pitches)
        rows += chord + figures
        columns += [column] * (len(chord) + len(figures))
        # A chord's notes come once each, so on the whole each is likelier than an even share.
        shares += [len(chord) ** -0.5] * len(chord) + [1 / (len(chord) + len(figures))] * len(figures)
    table = np.full((128 + 2 * _MARGIN, len(targets)), SETTINGS.wrong * SETTINGS.far_off, np.float32)
    slips = {_OCTAVE: SETTINGS.octave_off, 2: SETTINGS.tone_off, 1: SETTINGS.semitone_off}
    written, chances = np.array(rows) + _MARGIN, np.array(shares)
    for semitones, share in slips.items():
        table[written + semitones, columns] = table[written - semitones, columns] = chances * SETTINGS.wrong * share
    table[written, columns] = chances
    return table
