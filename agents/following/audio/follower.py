"""The follower for a microphone: it announces a note as soon as it believes in it, and settles it shortly after."""

from collections import deque
from statistics import median

from agents.course import Course
from agents.following.audio.guess import WAITING, Guess
from agents.following.audio.key import SteadyKey
from agents.following.audio.pitches import fold, readings
from agents.following.audio.presence import Presence
from agents.following.audio.settings import SETTINGS
from agents.following.audio.tracker import Tracker
from agents.following.onsets import onsets_of
from agents.following.routes import Routes
from scores.model import Score
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Gesture
from shared_state.messages.heard import Heard, Move, Verdict
from shared_state.messages.sounds import NoteOff, NoteOn

_KEPT_FRAMES = 60  # enough of a note to tell its pitch through a slow vibrato
_LEVEL_FRAMES = 10  # the paper takes velocity from this many


class AudioFollower:
    def __init__(self, score: Score, part_number: int, player: str, course: Course) -> None:
        self._part_number, self._player = part_number, player
        self._onsets = onsets_of(score.part(part_number))
        self._routes = Routes(score, self._onsets, course)
        self._tracker = Tracker(self._onsets, self._routes, course)
        self._presence = Presence(min((min(onset.pitches) for onset in self._onsets), default=0))
        self._recent: deque[Frame] = deque(maxlen=_KEPT_FRAMES)
        self.expect(0.0)

    @property
    def silent_since(self) -> float | None:
        return self._presence.silent_since

    @property
    def shift_semitones(self) -> float:
        return self._key.semitones

    def expect(self, place_quarters: float, pace: float | None = None, shift_semitones: float = 0.0) -> None:
        self._tracker.expect(place_quarters, pace, shift_semitones)
        self._key = SteadyKey(shift_semitones)
        self._told: Guess | None = None
        self._reviews: list[float] = []
        self._early = False

    def accompany(self, place_quarters: float, time: float) -> None:
        self._tracker.accompany(place_quarters, time)

    def overhear(self, sound: NoteOn | NoteOff) -> None:
        pass

    def hear(self, gesture: Gesture) -> list[Heard]:
        if not self._onsets or gesture.kind != "frame":
            return []
        sounding = self._presence.hear(gesture, False)
        if sounding:
            self._recent.append(gesture)
        if sounding and self._presence.outshone and self._tracker.is_opening:
            self._tracker.begin_again()
            self._told = None
        if not self._tracker.hear(gesture, sounding) or (best := self._tracker.best).onset == WAITING:
            return []
        if move := self._move_to(best):
            self._told = best
            halfway = min(self._tracker.expected_seconds(best) / 2, _KEPT_FRAMES * 0.01)
            self._reviews = [halfway] * (halfway > 1.5 * SETTINGS.settle_seconds) + [SETTINGS.settle_seconds]
            return [self._tell(best, move, gesture.time)]
        if self._told and best.onset == self._told.onset and self._review_is_due(best, gesture.time):
            self._told = best
            return [self._tell(best, "stay", gesture.time)]
        return []

    def _move_to(self, best: Guess) -> Move | None:
        """The move to announce, if the best guess has left the place last told and is believed enough."""
        told = self._told
        same = told is not None and best.onset == told.onset
        if told and same and abs(best.attack.time - told.attack.time) < SETTINGS.settle_seconds:
            return None
        belief, frames = self._tracker.belief(best.onset), self._tracker.frames_of(best.tone)
        if told and same:
            again = best.attack.silence_seconds > SETTINGS.breath_seconds and best.leapt
            sure = best.belief > SETTINGS.step_sure and frames >= SETTINGS.entry_frames
            return ("leap" if again else "stay") if sure else None
        if told and self._is_ahead(told.onset, best.onset):
            return "step" if belief > SETTINGS.step_sure and frames >= SETTINGS.least_frames else None
        back = told is not None and 0 < told.onset - best.onset <= 2
        sure = belief > (SETTINGS.back_sure if back else SETTINGS.leap_sure)
        sure = sure or (told is not None and not back and self._tracker.belief(told.onset, 2) < SETTINGS.forsaken)
        return "leap" if sure and frames >= SETTINGS.entry_frames else None

    def _is_ahead(self, origin: int, onset: int) -> bool:
        reached = {origin}
        for _ in range(SETTINGS.step_onsets):
            reached = {way.onset for each in reached for way in self._routes.ways[each]}
            if onset in reached:
                return True
        return False

    def _review_is_due(self, best: Guess, time: float) -> bool:
        if self._early and best.extra and self._tracker.frames_of(best.tone) >= SETTINGS.entry_frames:
            return self._nearest(best)[1] in self._onsets[best.onset].pitches
        if not self._reviews or time - best.attack.time < self._reviews[-1]:
            return False
        self._reviews.pop()
        if not self._reviews:
            pitch, written = self._nearest(best)
            self._key.tune(pitch - written)
        return True

    def _tell(self, best: Guess, move: Move, time: float) -> Heard:
        onset = self._onsets[best.onset]
        self._key.change(best.shift_semitones)
        pitch, written = self._nearest(best)
        right = abs(fold(pitch - written - best.shift_semitones)) < SETTINGS.wrong_semitones
        verdict: Verdict = "wrong" if not right else "right" if written in onset.pitches else "ornament"
        self._early = written in onset.grace_pitches - onset.pitches
        attack = best.tone.attack if onset.grace_pitches else best.attack
        level_db = max(frame.level_db for frame in list(self._recent)[-_LEVEL_FRAMES:])
        return Heard(
            part=self._part_number,
            player=self._player,
            time=time,
            onset_time=attack.time,
            place_quarters=onset.place_quarters,
            move=move,
            verdict=verdict,
            pitch=pitch,
            written_pitch=written,
            velocity=self._presence.velocity(level_db),
            shift_semitones=self._key.semitones,
            confidence=self._tracker.confidence(),
            early=self._early,
            blur_seconds=attack.blur_seconds,
        )

    def _nearest(self, best: Guess) -> tuple[float, int]:
        """The pitch being played, from the later part of the tone, and the written pitch that it stands for."""
        onset = self._onsets[best.onset]
        frames = list(self._recent)[-max(1, self._tracker.frames_of(best.tone) * 2 // 3) :]
        candidates = sorted(onset.pitches | onset.grace_pitches | onset.ornament_pitches, reverse=True)

        def distance(pitch: float, written: int) -> float:
            return abs(fold(pitch - written - best.shift_semitones))

        heard = [min(readings(frame), key=lambda p: min(distance(p, c) for c in candidates)) for frame in frames]
        middle = sorted(heard)[len(heard) // 2]
        pitch = round(middle + median(fold(each - middle) for each in heard), 2)
        return pitch, min(candidates, key=lambda written: distance(pitch, written))
