"""Plays one part to a timeline, deciding each note one latency before it sounds."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from agents.playing.imitation import Imitator
from agents.playing.touch import strike
from agents.timing.pacer import Pacer
from scores.midi.smf import EXPRESSION, PEDAL
from scores.model import NEAR_QUARTERS, Note, Part
from shared_state.messages.sounds import ControlChange, Hush, NoteOff, Sound

RESTING_CONTROLS = {EXPRESSION: 127, PEDAL: 0}


@dataclass(frozen=True)
class PartPlayerSettings:
    late_seconds: float = 0.15
    """A note later than this is left out, unless most of it is still to come and the output is quick."""
    late_ornament_seconds: float = 0.04
    short_seconds: float = 0.4
    """A shorter note is sent with its end, and needs no second message."""
    shortest_seconds: float = 0.04
    longest_wait_seconds: float = 12.0
    """Should its release never come, a long note ends by itself this much after its expected end."""


SETTINGS = PartPlayerSettings()


class PartPlayer:
    def __init__(self, part: Part, notes: Sequence[Note], pacer: Pacer, imitator: Imitator) -> None:
        self._part, self._notes, self._pacer, self._imitator = part, notes, pacer, imitator
        self._onsets = [note.onset_quarters for note in notes]
        self._control_offsets = [control.offset_quarters for control in part.controls]
        self._next_note = self._next_control = 0
        self._first_quarters = 0.0
        self._releases: dict[int, float] = {}
        self._controls = dict(RESTING_CONTROLS)
        self._sent_controls: dict[int, int] = {}
        self.limit_quarters = math.inf
        self.latency_seconds = 0.0
        self.volume = 1.0
        self.next_time = math.inf
        """When the next undecided thing will sound."""

    def seek(self, quarters: float, with_graces: bool = False) -> None:
        self._first_quarters = quarters - NEAR_QUARTERS
        self._next_note = bisect_left(self._onsets, self._first_quarters - with_graces)
        self._next_control, self._controls = 0, dict(RESTING_CONTROLS)
        for _ in range(bisect_left(self._control_offsets, self._first_quarters)):
            self._pass_control()

    def hush(self, time: float) -> Hush:
        self._releases.clear()
        self._sent_controls = {EXPRESSION: self._sent_controls.get(EXPRESSION, 127), PEDAL: 0}
        return Hush(part=self._part.number, time=time)

    def play(self, now: float, earliest: float) -> list[Sound]:
        """All that sounds by one latency from now. Nothing sounds before `earliest`."""
        horizon = now + self.latency_seconds + 1e-9
        sounds: list[Sound] = []
        self.next_time = math.inf
        while note := self._upcoming():
            time = self._pacer.onset_time(note.onset_quarters) + self._imitator.delay_seconds(note, self._pacer)
            if time > horizon:
                self.next_time = time
                break
            self._next_note += 1
            if self.volume and self._is_worth_playing(note, time, max(time, earliest)):
                sounds += self._sound(note, max(time, earliest))
        return sounds + self._move_controls(horizon, earliest) + self._release(horizon, earliest)

    def _upcoming(self) -> Note | None:
        while self._next_note < len(self._notes):
            note = self._notes[self._next_note]
            if note.onset_quarters >= self.limit_quarters - NEAR_QUARTERS:
                return None
            if self._first_quarters <= note.place_quarters < self.limit_quarters - NEAR_QUARTERS:
                return note
            self._next_note += 1
        return None

    def _is_worth_playing(self, note: Note, meant: float, time: float) -> bool:
        if time - meant <= (SETTINGS.late_ornament_seconds if note.decorative else SETTINGS.late_seconds):
            return True
        if note.decorative or self._part.drums or self.latency_seconds > SETTINGS.late_seconds:
            return False
        return time < self._pacer.expected_time(note.place_quarters + 0.6 * note.written_quarters)

    def _sound(self, note: Note, time: float) -> list[Sound]:
        loudness = self._pacer.loudness_at(note.place_quarters)
        note = self._imitator.shaped(note, loudness)
        end_quarters = min(note.onset_quarters + note.length_quarters, self.limit_quarters)
        end_time = max(self._pacer.expected_time(end_quarters), time + SETTINGS.shortest_seconds)
        is_short = end_time < time + SETTINGS.short_seconds
        until = end_time if is_short else end_time + SETTINGS.longest_wait_seconds
        note_on = strike(self._part, note, time, until, self._pacer.shift_semitones, loudness, self.volume)
        ended = [p for p, end in self._releases.items() if end <= note.onset_quarters + NEAR_QUARTERS]
        if note_on.pitch in self._releases and note_on.pitch not in ended:
            end_quarters = max(end_quarters, self._releases[note_on.pitch])  # two voices in unison share one key
            until = self._pacer.expected_time(end_quarters) + SETTINGS.longest_wait_seconds
            note_on, is_short = note_on.model_copy(update={"until": until}), False
        sounds: list[Sound] = [self._note_off(pitch, time) for pitch in ended]
        if not is_short:
            self._releases[note_on.pitch] = end_quarters
        return [*sounds, *self._controls_up_to(note.onset_quarters, time), note_on]

    def _release(self, horizon: float, earliest: float) -> list[Sound]:
        sounds: list[Sound] = []
        for pitch, quarters in list(self._releases.items()):
            time = self._pacer.release_time(quarters)
            if time <= horizon:
                sounds.append(self._note_off(pitch, max(time, earliest)))
            else:
                self.next_time = min(self.next_time, time)
        return sounds

    def _note_off(self, pitch: int, time: float) -> NoteOff:
        del self._releases[pitch]
        return NoteOff(part=self._part.number, time=time, pitch=pitch)

    def _move_controls(self, horizon: float, earliest: float) -> list[Sound]:
        sounds: list[Sound] = []
        while self._next_control < len(self._control_offsets):
            quarters = self._control_offsets[self._next_control]
            time = self._pacer.onset_time(quarters) if quarters <= self.limit_quarters else math.inf
            if time > horizon:
                self.next_time = min(self.next_time, time)
                break
            if time < earliest - SETTINGS.late_seconds:  # leapt over: only the last value matters
                self._pass_control()
            else:
                sounds += self._controls_up_to(quarters, max(time, earliest))
        return sounds

    def _controls_up_to(self, quarters: float, time: float) -> list[Sound]:
        sounds = self._changed_controls(time)
        while self._next_control < len(self._control_offsets):
            if self._control_offsets[self._next_control] > quarters + NEAR_QUARTERS:
                break
            self._pass_control()
            sounds += self._changed_controls(time)
        return sounds

    def _pass_control(self) -> None:
        control = self._part.controls[self._next_control]
        self._controls[control.number] = control.value
        self._next_control += 1

    def _changed_controls(self, time: float) -> list[Sound]:
        if not (self._part.controls and self.volume):
            return []
        changed = {n: value for n, value in self._controls.items() if self._sent_controls.get(n) != value}
        self._sent_controls |= changed
        return [ControlChange(part=self._part.number, time=time, number=n, value=v) for n, v in changed.items()]
