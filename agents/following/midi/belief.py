"""All that the model believes: a beam of detailed guesses, a coarse search of the whole part, and plain doubt."""

from collections.abc import Mapping, Sequence
from operator import attrgetter

from agents.following.midi import timing
from agents.following.midi.beam import Step
from agents.following.midi.clues import Clue
from agents.following.midi.guess import Guess, Reading
from agents.following.midi.search import Search
from agents.following.midi.settings import SETTINGS
from agents.following.midi.targets import Target
from agents.following.routes import Routes

_BELIEF = attrgetter("belief")
_PROMOTIONS = 4  # for each note
_LEAST_BELIEF = 1e-30  # or the beam would die out during a long spell of other music


class Belief:
    """The beliefs of the guesses, of the search and of straying add up to one."""

    def __init__(self, targets: Sequence[Target], routes: Routes) -> None:
        self._targets, self._routes = targets, routes
        self._search = Search(targets, routes)
        self._straying = 0.0
        self._surprises = 0
        self.guesses: list[Guess] = []
        """The likeliest first."""

    def await_entry(self, odds: Mapping[int, float], share: float, shift: int, pace: float) -> None:
        """Move this share of all belief to the player's coming in at one of these onsets."""
        if share == 1:
            self.guesses, self._straying = [], 0.0
            self._search.sleep()
        self._scale(1 - share)
        total = sum(odds.values())
        self.guesses += [Guess(share * odds[onset] / total, onset, shift, pace, waiting=True) for onset in odds]
        self.guesses.sort(key=_BELIEF, reverse=True)

    def update(self, clue: Clue, origin: Guess) -> None:
        """Take a note. `origin` is where the player was last known to be."""
        settled = sum(map(_BELIEF, self.guesses))
        self.guesses = Step(self._targets, self._routes, clue).extend(self.guesses)
        leaping = settled * clue.leap + self._straying * (1 - SETTINGS.stray_on) * timing.after_leap(clue.gap_seconds)
        straying = settled * SETTINGS.stray + self._straying * SETTINGS.stray_on
        self._straying = straying * clue.stray
        explained = sum(map(_BELIEF, self.guesses))
        surprised = explained < SETTINGS.surprise * timing.whenever(clue.gap_seconds)
        self._surprises = self._surprises + 1 if surprised else 0
        if surprised and not self._search.awake:
            self._search.wake(origin.onset, origin.shift)
        if self._search.awake:
            if origin.waiting or self._surprises >= SETTINGS.lost_notes:
                self._search.widen()
            self._search.step(clue.pitch, clue.gap_seconds, origin.pace, leaping)
        self._scale(1 / (explained + self._search.belief + self._straying))
        if self._search.awake:
            self._promote(clue.pitch, clue.time, origin)
            if self._search.belief < SETTINGS.search_floor and not surprised:
                self._search.sleep()
        self.guesses.sort(key=_BELIEF, reverse=True)

    def _scale(self, factor: float) -> None:
        for guess in self.guesses:
            guess.belief = max(guess.belief * factor, _LEAST_BELIEF)
        self._straying *= factor
        if self._search.awake:
            self._search.scale(factor)

    def _promote(self, pitch: int, time: float, origin: Guess) -> None:
        least_belief = SETTINGS.promotion * max(map(_BELIEF, self.guesses))
        for _ in range(_PROMOTIONS):
            if not (found := self._search.give_up(max(least_belief, self._search.belief * SETTINGS.stand_out))):
                return
            belief, onset, shift = found
            twins = self._routes.twins[onset]
            if known := next((g for g in self.guesses if g.onset in twins and g.shift == shift), None):
                known.belief += belief
            elif abs(shift) <= SETTINGS.key_reach_semitones and pitch >= shift:
                onset = self._routes.same_pass(onset, origin.onset)
                self.guesses.append(self._landed(belief, onset, shift, pitch - shift, time, origin))

    def _landed(self, belief: float, onset: int, shift: int, pitch: int, time: float, origin: Guess) -> Guess:
        target = self._targets[onset]
        guess = origin.moved(belief, onset, target, shift, 0.0, time)
        guess.left_behind, guess.pace_variance = 0, max(guess.pace_variance, SETTINGS.search_spread**2 / 2)
        if 1 << pitch & target.pitches:
            guess.take(Reading.RIGHT, pitch, time)
        elif pitch in target.graces:
            guess.take(Reading.GRACE, pitch, time)
        else:
            guess.take(Reading.ORNAMENT if 1 << pitch & target.ornament else Reading.WRONG, pitch, time)
        return guess
