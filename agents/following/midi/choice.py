"""Which guess to announce. The agents act on it at once, so a move needs more than being likeliest."""

from collections.abc import Sequence
from math import inf

from agents.following.midi.guess import Guess, Reading
from agents.following.midi.settings import SETTINGS
from agents.following.midi.targets import Target
from agents.following.routes import Routes
from shared_state.messages.heard import Move


class Choice:
    """Among the guesses after one note, the likeliest first. `told` is the one announced before."""

    def __init__(
        self, targets: Sequence[Target], routes: Routes, guesses: Sequence[Guess], told: Guess, time: float
    ) -> None:
        self._targets, self._routes, self._guesses, self._told = targets, routes, guesses, told
        ways = routes.ways[told.onset]
        self._share = (time - told.began_seconds) / (ways[0].planned_seconds * told.pace) if ways else inf
        """How much of the interval to the next onset has passed."""

    def make(self) -> tuple[Guess, Move]:
        best = self._guesses[0]
        move = self._move_to(best)
        if move == "leap" and not self._told.waiting:
            near = self._likeliest("step", "stay")
            if not self._is_worth_a_leap(best, near):
                best, move = near, self._move_to(near)
        if move == "step" and self._share < SETTINGS.hasty_share:
            staying = self._likeliest("stay")
            if best.belief < SETTINGS.hasty_odds * staying.belief or self.confidence(best) < SETTINGS.sure:
                return staying, "stay"
        return best, move

    def confidence(self, guess: Guess) -> float:
        """That the player is at or next to this onset, or at one that is just like it."""
        passage, total = self._targets[guess.onset].passage, 0.0
        for other in self._guesses:
            if abs(other.onset - guess.onset) <= 1 or self._targets[other.onset].passage == passage:
                total += 0.0 if other.waiting else other.belief
        return min(1.0, total)

    def _likeliest(self, *moves: Move) -> Guess:
        return next((guess for guess in self._guesses if self._move_to(guess) in moves), self._told.stayed(0.0))

    def _is_worth_a_leap(self, guess: Guess, near: Guess) -> bool:
        if abs(guess.onset - self._told.onset) == 1:
            odds = 1.0
        elif (
            self._told.belief > SETTINGS.sure
            and self._told.reading is Reading.RIGHT
            and self._share < SETTINGS.overdue_share
        ):
            odds = SETTINGS.sudden_odds
        else:
            odds = SETTINGS.leap_odds
        return guess.belief > odds * near.belief and self.confidence(guess) > SETTINGS.sure

    def _move_to(self, guess: Guess) -> Move:
        if guess.waiting or self._told.waiting:
            return "stay" if guess.waiting and self._told.waiting else "leap"
        if guess.onset == self._told.onset:
            return "stay"
        reached = [self._told.onset]
        for _ in range(SETTINGS.step_onsets):
            reached = [way.onset for onset in reached for way in self._routes.ways[onset]]
            if guess.onset in reached:
                return "step"
        return "leap"
