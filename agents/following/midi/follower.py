"""Follows a MIDI instrument: turns the model's beliefs into one steady account of where the player is."""

from agents.course import Course
from agents.following.keyboard import Keyboard, Wheel
from agents.following.midi.belief import Belief
from agents.following.midi.guess import Guess, Reading
from agents.following.midi.settings import SETTINGS
from agents.following.midi.targets import targets_of
from agents.following.onsets import onsets_of
from agents.following.routes import Routes
from scores.model import Score
from shared_state.messages.gestures import Bend, Gesture, KeyDown
from shared_state.messages.heard import Heard, Move, Verdict
from shared_state.messages.sounds import NoteOff, NoteOn

_VERDICTS: dict[Reading, Verdict] = {
    Reading.RIGHT: "right",
    Reading.STRAGGLER: "right",
    Reading.WRONG: "wrong",
    Reading.GRACE: "ornament",
    Reading.ORNAMENT: "ornament",
    Reading.EXTRA: "extra",
}


class MidiFollower:
    def __init__(self, score: Score, part_number: int, player: str, course: Course) -> None:
        self._part_number, self._player, self._course = part_number, player, course
        part = score.part(part_number)
        onsets = onsets_of(part)
        self._routes = Routes(score, onsets, course)
        self._belief = Belief(targets_of(part, onsets), self._routes) if onsets else None
        self._keyboard, self._wheel = Keyboard(), Wheel()
        self._told = Guess(1.0, 0, 0, waiting=True)
        """The guess behind the latest Heard."""
        self._key_semitones = 0
        self._note_seconds: float | None = None
        self._ensemble: tuple[float, float] | None = None
        """Its place in quarters and the time, if it has played on since the player's last note."""
        self.expect(0.0)

    def hear(self, gesture: Gesture) -> list[Heard]:
        self._keyboard.feel(gesture)
        if isinstance(gesture, Bend):
            self._wheel.turn(gesture)
        self._wheel.wait(gesture.time)
        if not isinstance(gesture, KeyDown) or self._belief is None:
            return []
        time = gesture.time if self._note_seconds is None else max(gesture.time, self._note_seconds)
        gap_seconds = SETTINGS.pause_seconds if self._note_seconds is None else time - self._note_seconds
        self._rejoin(self._belief, time)
        self._belief.update(gesture.pitch, time, gap_seconds, self._told)
        self._note_seconds = time
        return [self._tell(self._belief.guesses, gesture)]

    def expect(self, place_quarters: float, pace: float | None = None, shift_semitones: float = 0.0) -> None:
        if self._belief is None:
            return
        first = self._routes.at_or_after(place_quarters)
        last = min(first + SETTINGS.entry_onsets, len(self._routes.ways))
        odds = {onset: SETTINGS.entry_later ** (onset - first) for onset in range(first, last)}
        if round(shift_semitones - self.shift_semitones) % 12:  # otherwise they keep to their octave too
            self._key_semitones = round(shift_semitones - self._wheel.held_semitones)
        self._told = Guess(1.0, first, self._key_semitones, pace or self._told.pace, waiting=True)
        self._belief.await_entry(odds, 1.0, self._told.shift, self._told.pace)
        self._note_seconds = self._ensemble = None

    def accompany(self, place_quarters: float, time: float) -> None:
        self._wheel.wait(time)
        if self._note_seconds is None or time - self._note_seconds > SETTINGS.rejoin_after_seconds:
            self._ensemble = place_quarters, time

    def overhear(self, sound: NoteOn | NoteOff) -> None:
        """A MIDI instrument picks up nothing."""

    @property
    def silent_since(self) -> float | None:
        return self._keyboard.silent_since

    @property
    def shift_semitones(self) -> float:
        shift = self._key_semitones + self._wheel.held_semitones
        return shift if abs(shift) <= 6 else (shift + 6) % 12 - 6

    def _rejoin(self, belief: Belief, time: float) -> None:
        """Allow that the player comes in where the ensemble is, unless that is where they were due anyway."""
        if self._ensemble is None:
            return
        (place_quarters, then), self._ensemble = self._ensemble, None
        routes, told = self._routes, self._told
        now = self._course.seconds(place_quarters) + min(time - then, SETTINGS.rejoin_after_seconds) / told.pace
        ahead = routes.at_or_after(self._course.quarters(now))
        near = range(max(0, ahead - SETTINGS.entry_onsets), min(ahead + SETTINGS.entry_onsets, len(routes.ways)))
        errors = {i: (routes.planned_seconds[i] - now) * told.pace / SETTINGS.rejoin_spread_seconds for i in near}
        odds = {onset: (1 + error * error) ** -2 for onset, error in errors.items()}
        nearest = max(odds, key=odds.__getitem__)
        if told.waiting:
            belief.await_entry(odds, SETTINGS.join_share, self._key_semitones, told.pace)
            told.onset = nearest
        elif nearest not in (told.onset, told.onset + 1):
            belief.await_entry(odds, SETTINGS.rejoin_share, self._key_semitones, told.pace)

    def _tell(self, guesses: list[Guess], note: KeyDown) -> Heard:
        guess, move = self._choose(guesses)
        self._settle_key(guesses, guess)
        self._told = guess
        written = guess.written_pitch
        in_key = guess.shift % 12 == self._key_semitones % 12 or guess.reading is Reading.EXTRA
        return Heard(
            part=self._part_number,
            player=self._player,
            time=note.time,
            onset_time=note.time,
            place_quarters=self._routes.places_quarters[guess.onset],
            move=move,
            verdict=_VERDICTS[guess.reading] if in_key else "wrong",
            pitch=note.pitch + self._wheel.semitones,
            written_pitch=written if written is None else min(written, 127),
            velocity=note.velocity,
            shift_semitones=self.shift_semitones,
            confidence=min(1.0, self._belief_near(guesses, guess)),
            early=guess.early,
        )

    def _choose(self, guesses: list[Guess]) -> tuple[Guess, Move]:
        """The likeliest guess, unless it is far away and not yet likely enough to leave for."""
        for guess in guesses:
            move = self._move_to(guess)
            if move != "leap" or self._told.waiting or self._belief_near(guesses, guess) > SETTINGS.leap_sure:
                return guess, move
        return self._told.stayed(0.0), "stay"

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

    def _belief_near(self, guesses: list[Guess], guess: Guess) -> float:
        return sum(other.belief for other in guesses if abs(other.onset - guess.onset) <= 1 and not other.waiting)

    def _settle_key(self, guesses: list[Guess], guess: Guess) -> None:
        if guess.shift == self._key_semitones or guess.witnesses.bit_count() < SETTINGS.key_witnesses:
            return
        if sum(other.belief for other in guesses if other.shift == guess.shift) > SETTINGS.key_sure:
            self._key_semitones = guess.shift
