"""Following one finger: any key stands for the part's next onset."""

from bisect import bisect_left

from agents.following.keyboard import Keyboard
from agents.following.onsets import onsets_of
from scores.model import NEAR_QUARTERS, Score
from shared_state.messages.gestures import Gesture, KeyDown, Tap
from shared_state.messages.heard import Heard
from shared_state.messages.sounds import NoteOff, NoteOn

BOUNCE_SECONDS = 0.05  # two keys struck together are one tap
LATE_QUARTERS = 1.0  # a tap this far behind the ensemble still means the note that it has just passed
EARLY_QUARTERS = 4.0  # one this far before the next note is a stray, and must not cut a rest short


class TapFollower:
    def __init__(self, score: Score, part_number: int, player: str) -> None:
        self._part_number, self._player = part_number, player
        self._onsets = onsets_of(score.part(part_number))
        self._places_quarters = [onset.place_quarters for onset in self._onsets]
        self._keyboard = Keyboard()
        self.shift_semitones = 0.0
        self._next = 0
        self._under_way = False
        self._tapped_seconds = self._resting_seconds = float("-inf")

    def hear(self, gesture: Gesture) -> list[Heard]:
        if isinstance(gesture, Tap | KeyDown) and gesture.time == self._resting_seconds:
            return []
        self._keyboard.feel(gesture)
        if not isinstance(gesture, Tap | KeyDown) or self._next == len(self._onsets):
            return []
        if gesture.time - self._tapped_seconds < BOUNCE_SECONDS:
            return []
        onset = self._onsets[self._next]
        heard = Heard(
            part=self._part_number,
            player=self._player,
            time=gesture.time,
            onset_time=gesture.time,
            place_quarters=onset.place_quarters,
            move="step" if self._under_way else "leap",
            verdict="right",
            pitch=max(onset.pitches),
            written_pitch=max(onset.pitches),
            velocity=gesture.velocity,
            shift_semitones=self.shift_semitones,
            confidence=1.0,
        )
        self._next, self._under_way, self._tapped_seconds = self._next + 1, True, gesture.time
        return [heard]

    def expect(self, place_quarters: float, pace: float | None = None, shift_semitones: float = 0.0) -> None:
        self._next, self._under_way = bisect_left(self._places_quarters, place_quarters - NEAR_QUARTERS), False
        self.shift_semitones = shift_semitones

    def accompany(self, place_quarters: float, time: float) -> None:
        if self._next < bisect_left(self._places_quarters, place_quarters - LATE_QUARTERS):
            self._next, self._under_way = self._nearest(place_quarters), False
        elif not self._under_way:
            self._next = max(self._next, self._nearest(place_quarters))
        if self._next < len(self._onsets) and self._places_quarters[self._next] > place_quarters + EARLY_QUARTERS:
            self._resting_seconds = time

    def overhear(self, sound: NoteOn | NoteOff) -> None:
        """A key picks up nothing."""

    @property
    def silent_since(self) -> float | None:
        return self._keyboard.silent_since

    def _nearest(self, place_quarters: float) -> int:
        after = bisect_left(self._places_quarters, place_quarters)
        if after == 0:
            return 0
        behind = place_quarters - self._places_quarters[after - 1]
        ahead = self._places_quarters[after] - place_quarters if after < len(self._onsets) else LATE_QUARTERS
        return after - 1 if behind < min(ahead, LATE_QUARTERS) else after
