"""The search of the whole part, in every key, for a player who has leapt. It works once for each note."""

import numpy as np
from numpy.typing import NDArray

from agents.following.audio.attacks import Attack
from agents.following.audio.beam import Entry
from agents.following.audio.guess import WAITING, Guess
from agents.following.audio.pitches import BINS, BINS_PER_SEMITONE, bin_of, fold
from agents.following.audio.settings import SETTINGS
from agents.following.audio.tones import Vector
from agents.following.routes import Routes

_MOST_CLASSES = 3  # of a chord or an ornament; more would fit anything
_RHYTHM_SPREAD = 0.35  # of the log of a length, after a leap that may have changed the pace


def leap_chance(attack: Attack) -> float:
    pause = (attack.silence_seconds - SETTINGS.breath_seconds) / (SETTINGS.pause_seconds - SETTINGS.breath_seconds)
    return SETTINGS.leap + SETTINGS.leap_after_pause * min(1.0, max(0.0, pause)) ** 2


class Scout:
    """For each onset, the odds against the beam's best guess that the player has leapt and is now there."""

    def __init__(self, classes: list[tuple[float, ...]], routes: Routes) -> None:
        self._routes = routes
        width = min(_MOST_CLASSES, max(map(len, classes), default=1))
        self._bins = np.array([[bin_of(each[n % len(each)]) for each in classes] for n in range(width)], np.intp)
        self._planned_seconds = np.diff(routes.planned_seconds)
        self._odds = np.zeros(len(classes))
        self._shifts = np.zeros(len(classes), np.intp)
        self._last_time = 0.0

    def forget(self) -> None:
        self._odds[:] = 0

    def search(self, best: Guess, origin: int, leap: float) -> list[Entry]:
        """Take the note that the best guess is hearing, and give up the places that deserve to be guesses."""
        fits = best.tone.fits[:BINS]
        self._advance(best)
        self._odds *= fits[(self._bins + self._shifts) % BINS].sum(axis=0) / len(self._bins)
        self._leap(best, origin, leap, fits)
        self._odds /= best.fit * best.move_chance
        ripe = (self._odds > SETTINGS.promotion).nonzero()[0]
        ripe = ripe[self._odds[ripe].argsort()[::-1]].tolist()
        found: dict[int, Entry] = {}
        for onset in ripe[: 4 * SETTINGS.promoted]:
            meant = self._routes.same_pass(onset, origin)
            odds = self._odds.item(onset) * len(self._routes.twins[onset])
            if meant in found or len(found) < SETTINGS.promoted:
                found.setdefault(meant, Entry(meant, fold(self._shifts.item(onset) / BINS_PER_SEMITONE), odds))
                self._odds[onset] = 0
        np.minimum(self._odds, 1.0, out=self._odds)
        return list(found.values())

    def _advance(self, best: Guess) -> None:
        """Each place goes on to the next, or stays if the best guess too takes the sound for an extra one."""
        elapsed_seconds, self._last_time = best.tone.attack.time - self._last_time, best.tone.attack.time
        ratio = (max(0.0, elapsed_seconds) + SETTINGS.jitter_seconds) / (
            self._planned_seconds * best.pace + SETTINGS.jitter_seconds
        )
        rhythm = 1 / (1 + (np.log(ratio) / _RHYTHM_SPREAD) ** 2)
        if best.onset > 0 and not (best.extra or best.leapt):
            rhythm /= max(rhythm[best.onset - 1], 0.2)
        onward = np.concatenate(((0.0,), self._odds[:-1] * rhythm))
        self._odds *= best.move_chance if best.extra else SETTINGS.skip
        self._keep_likelier(onward, np.roll(self._shifts, 1))

    def _leap(self, best: Guess, origin: int, leap: float, fits: Vector) -> None:
        landings = self._routes.landings(origin) * np.float64(leap)
        shift = bin_of(best.shift_semitones)
        self._keep_likelier(landings * fits[(self._bins[0] + shift) % BINS], shift)
        other_keys = landings * (SETTINGS.key_at_leap / 11)
        if best.onset != WAITING:
            other_keys[best.onset] += SETTINGS.key_change / 11
        heard = int(fits.argmax())
        self._keep_likelier(other_keys * fits[heard], heard - self._bins[0])

    def _keep_likelier(self, odds: Vector, shifts: NDArray[np.intp] | int) -> None:
        self._shifts = np.where(odds > self._odds, shifts, self._shifts)
        np.maximum(self._odds, odds, out=self._odds)
