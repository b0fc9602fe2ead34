"""One step of the model for the few guesses that matter: every way in which each can explain a note."""

from collections.abc import Sequence
from operator import itemgetter

from agents.following.midi import timing
from agents.following.midi.clues import Clue
from agents.following.midi.guess import Guess, Reading
from agents.following.midi.settings import SETTINGS
from agents.following.midi.targets import Target, beside, pitches_of, slip_chance
from agents.following.routes import Routes

Option = tuple[float, Guess, Reading, int | None, int, float]
"""Its likelihood, the guess that it extends, the reading, the new onset if any, the shift, the planned interval."""

_LIKELIHOOD = itemgetter(0)
_HIGHEST_DENSITY = 10.0  # of an interval, for each second: a bound that spares working out hopeless options


class Step:
    """The transitions and emissions for one note."""

    def __init__(self, targets: Sequence[Target], routes: Routes, clue: Clue) -> None:
        self._targets, self._routes = targets, routes
        self._clue, self._pitch, self._time = clue, clue.pitch, clue.time
        self._whenever = timing.whenever(clue.gap_seconds)
        self._brushed = timing.in_chord(clue.gap_seconds, rolled=False)
        self._rolled = timing.in_chord(clue.gap_seconds, rolled=True)
        self._ornamental = timing.in_ornament(clue.gap_seconds)
        self._options: list[Option] = []
        self._floor = 0.0

    def extend(self, guesses: Sequence[Guess]) -> list[Guess]:
        """The guesses after the note, each belief multiplied by the note's likelihood. Twins are pooled."""
        for guess in guesses:
            bit = 1 << max(0, self._pitch - guess.shift)
            if guess.waiting:
                self._enter(guess, bit)
            else:
                self._move_on(guess, bit, self._stay(guess, bit))
        self._options.sort(key=_LIKELIHOOD, reverse=True)
        pooled: dict[tuple[float, int, bool], Guess] = {}
        for likelihood, guess, reading, onset, shift, planned_seconds in self._options:
            if likelihood < self._floor:
                break
            written = self._routes.written_quarters[guess.onset if onset is None else onset]
            key = written, shift, onset is None and guess.waiting
            if key in pooled:
                pooled[key].belief += likelihood
            elif len(pooled) < SETTINGS.beam_width:
                if onset is None:
                    pooled[key] = guess.stayed(likelihood)
                else:
                    planned_seconds *= reading is not Reading.GRACE
                    target = self._targets[onset]
                    pooled[key] = guess.moved(likelihood, onset, target, shift, planned_seconds, self._time)
                pooled[key].take(reading, max(0, self._pitch - shift), self._time)
        return list(pooled.values())

    def _offer(
        self, chance: float, guess: Guess, reading: Reading, onset: int | None = None, planned_seconds: float = 0.0
    ) -> None:
        likelihood = chance * guess.belief
        if likelihood > self._floor:
            self._options.append((likelihood, guess, reading, onset, guess.shift, planned_seconds))
            self._floor = max(self._floor, likelihood * SETTINGS.beam_floor)

    def _enter(self, guess: Guess, bit: int) -> None:
        self._arrive(self._whenever, guess, bit, guess.onset, 0.0)
        self._change_key(self._whenever * SETTINGS.key_at_entry, guess, guess.onset, 0.0)
        self._offer(self._whenever * self._clue.extra * SETTINGS.stray_pitch, guess, Reading.EXTRA)

    def _stay(self, guess: Guess, bit: int) -> float:
        """Offer the self-transitions, and return the chance that is left for moving on."""
        target = self._targets[guess.onset]
        leaving = self._finish_chord(guess, bit, target) if guess.unplayed else 1.0
        if guess.graces and (pitch := self._pitch - guess.shift) in guess.graces:
            order = 1.0 if pitch == guess.graces[0] else SETTINGS.grace_left_out
            self._offer(order * self._ornamental, guess, Reading.GRACE)
        if bit & guess.left_behind:
            self._offer(SETTINGS.straggler * self._rolled, guess, Reading.STRAGGLER)
        if target.ornament:
            self._offer(SETTINGS.ornament * self._in_ornament(guess, bit, target), guess, Reading.ORNAMENT)
            leaving = max(leaving, 0.5) * (1 - SETTINGS.ornament)
        if bit & target.held:
            self._offer(SETTINGS.held_again * self._brushed, guess, Reading.HELD)
        if target.tie and bit & target.tie.pitches:
            expected_seconds = target.tie.planned_seconds * guess.pace
            density = timing.on_time(self._time - guess.began_seconds, expected_seconds, guess.pace_variance)
            self._offer(SETTINGS.held_again * density, guess, Reading.TIED)
        self._offer(self._extra_chance(guess, bit, target), guess, Reading.EXTRA)
        return leaving

    def _in_ornament(self, guess: Guess, bit: int, target: Target) -> float:
        """The density of the note as the ornament's next: in a trill's rhythm, a turn that waits, a closing turn."""
        chance, ways = _ornament_chance(bit, target.ornament), self._routes.ways[guess.onset]
        length_seconds = ways[0].planned_seconds * guess.pace if ways else 0.0
        left_seconds = guess.began_seconds + length_seconds - self._time
        begun = guess.reading is Reading.ORNAMENT
        density = chance * self._ornamental
        if left_seconds > 0 and not begun:
            density = max(density, chance / length_seconds)
        if bit & target.ornament:
            trilling = 1 << max(0, self._clue.partner - guess.shift) & target.ornament
            return max(density, self._clue.trill) if trilling else density
        just_under = target.ornament & -target.ornament in (bit << 1, bit << 2)
        closing = begun and just_under and left_seconds > self._clue.gap_seconds
        return SETTINGS.closing_turn * self._ornamental if closing else density

    def _extra_chance(self, guess: Guess, bit: int, target: Target) -> float:
        """A brushed key, a stray note, or an ornament of the player's own."""
        clue = self._clue
        near = SETTINGS.struck_again if bit & target.pitches else slip_chance(bit, target.pitches)
        chance = (
            SETTINGS.brushed_share * max(near, SETTINGS.doubling) * self._brushed
            + (1 - SETTINGS.brushed_share) * (near + SETTINGS.stray_pitch) / 2 * self._whenever
        )
        chance *= clue.extra
        if clue.time - guess.added_seconds < 2 * SETTINGS.slowest_trill_seconds:
            if guess.added + guess.shift in (clue.pitch, clue.partner):
                chance += SETTINGS.trilling * clue.trill
            if beside(bit) & 1 << guess.added:
                chance += SETTINGS.embellishing / 4 * self._ornamental
        return chance

    def _finish_chord(self, guess: Guess, bit: int, target: Target) -> float:
        unplayed = guess.unplayed.bit_count()
        if unplayed <= guess.slips:
            if bit & guess.unplayed:
                self._offer(SETTINGS.corrected * (self._brushed + self._whenever) / 2, guess, Reading.RIGHT)
            return 1 - SETTINGS.corrected
        if guess.early and guess.reading is not Reading.HELD:
            density = self._ornamental * (SETTINGS.grace_left_out if guess.graces else 1.0)
        else:
            density = self._rolled if target.rolled else self._brushed
        if bit & guess.unplayed:
            self._offer(density / unplayed, guess, Reading.RIGHT)
        elif not bit & target.pitches:
            self._offer(density * self._clue.wrong * slip_chance(bit, guess.unplayed), guess, Reading.WRONG)
        return SETTINGS.unfinished

    def _move_on(self, guess: Guess, bit: int, leaving: float) -> None:
        elapsed_seconds = self._time - guess.began_seconds
        ways = self._routes.ways
        for onset, chance, planned_seconds in ways[guess.onset]:
            chance *= leaving
            density = self._due(guess, onset, elapsed_seconds, planned_seconds)
            if not self._arrive(chance * density, guess, bit, onset, planned_seconds):
                self._change_key(chance * density * SETTINGS.key_change, guess, onset, planned_seconds)
            chance *= SETTINGS.skip
            for _ in range(SETTINGS.step_onsets - 1):
                if not ways[onset] or chance * guess.belief * _HIGHEST_DENSITY < self._floor:
                    break
                onset, _, further_seconds = ways[onset][0]
                planned_seconds += further_seconds
                density = self._due(guess, onset, elapsed_seconds, planned_seconds)
                self._arrive(chance * density, guess, bit, onset, planned_seconds)
                chance *= SETTINGS.skip_more
        for onset in range(max(0, guess.onset - 2), guess.onset + 1):
            if bit & self._targets[onset].pitches:
                self._arrive(SETTINGS.stutter * self._whenever, guess, bit, onset, 0.0)

    def _due(self, guess: Guess, onset: int, elapsed_seconds: float, planned_seconds: float) -> float:
        expected_seconds = planned_seconds * guess.pace
        density = timing.on_time(elapsed_seconds, expected_seconds, guess.pace_variance)
        if elapsed_seconds > expected_seconds:
            density += self._clue.hesitation
        if graces := self._targets[onset].graces:
            sooner_seconds = max(expected_seconds - len(graces) * SETTINGS.grace_seconds, expected_seconds / 2)
            density = (density + timing.on_time(elapsed_seconds, sooner_seconds, guess.pace_variance)) / 2
        return density

    def _arrive(self, chance: float, guess: Guess, bit: int, onset: int, planned_seconds: float) -> bool:
        """Offer the note as the first of an onset, and tell whether it is written there."""
        target = self._targets[onset]
        pitch = self._pitch - guess.shift
        if pitch in target.graces:
            order = 1.0 if pitch == target.graces[0] else SETTINGS.grace_left_out
            self._offer(chance * order, guess, Reading.GRACE, onset, planned_seconds)
        if bit & target.pitches:
            chance *= SETTINGS.grace_left_out * 2 if target.graces else 1.0
            self._offer(chance / target.pitches.bit_count(), guess, Reading.RIGHT, onset, planned_seconds)
        elif target.opening and (ornamental := _ornament_chance(bit, target.opening)):
            self._offer(chance * ornamental, guess, Reading.ORNAMENT, onset, planned_seconds)
        elif pitch not in target.graces:
            if bit & target.held:
                self._offer(chance * SETTINGS.held_again, guess, Reading.HELD, onset, planned_seconds)
            chance *= self._clue.wrong * slip_chance(bit, target.pitches)
            self._offer(chance, guess, Reading.WRONG, onset, planned_seconds)
            return False
        return True

    def _change_key(self, chance: float, guess: Guess, onset: int, planned_seconds: float) -> None:
        pitches, ways = self._targets[onset].pitches, self._routes.ways[onset]
        likelihood = chance * guess.belief / pitches.bit_count()
        if ways and ways[0].planned_seconds * guess.pace > SETTINGS.long_note_seconds:
            likelihood *= SETTINGS.long_note_odds
        if likelihood > self._floor:
            for written in pitches_of(pitches):
                shift = self._pitch - written
                if shift != guess.shift and abs(shift) <= SETTINGS.key_reach_semitones:
                    self._options.append((likelihood, guess, Reading.RIGHT, onset, shift, planned_seconds))


def _ornament_chance(bit: int, pitches: int) -> float:
    if bit & pitches:
        return 1.5 / pitches.bit_count()
    return SETTINGS.ornament_neighbour if beside(bit) & pitches else 0.0
