"""Listens to one human in this agent's seat, and keeps the `Timeline` that the other agents follow.

Gestures go to the follower, and the notes that it places with confidence go to the `TempoTracker`. The state is the
timeline: the last onset and the pace, the next onset, the key, and their `Touch`.

The listener also hands the seat over. The agent *covers* (plays the part) until a joining player's first note, and
again if they drop out. A joining player's *lead*, the share by which others follow them, then rises from 0 to 1.
`Breaths` marks where a player may hold a note. Times are clock seconds. Correcting the timing only at
marked notes is from Ogawa, Dai and Igarashi, "Computerized Piano Accompaniment", 4.2.1.
"""

import math
from dataclasses import dataclass, field
from typing import Any

from agents.following import Follower
from agents.following.slashes import SlashFollower
from agents.listening.backlog import Backlog
from agents.listening.graces import Graces, GraceSettings
from agents.listening.tempo_tracker import TempoTracker, TempoTrackerSettings
from agents.listening.touch import Touch, TouchSettings
from agents.tempo_map import TempoLine, TempoMap
from agents.timing.forecast import LEAST_CONFIDENCE
from scores.interpretation import Interpretation
from scores.model import NEAR_QUARTERS, Score
from shared_state.messages.directions import Cue, Options, Player
from shared_state.messages.gestures import Gesture
from shared_state.messages.heard import Heard
from shared_state.messages.timeline import Due, Timeline


@dataclass(frozen=True)
class BreathSettings:
    held_seconds: float = 0.45
    """An onset this late shows that the player held the note before it. Fitted."""
    phrase_bars: int = 2
    """Phrases are mostly a multiple of this many bars long. Published: the length of a motif."""


@dataclass(frozen=True)
class ListenerSettings:
    tracker: TempoTrackerSettings = field(default_factory=TempoTrackerSettings)
    breaths: BreathSettings = field(default_factory=BreathSettings)
    graces: GraceSettings = field(default_factory=GraceSettings)
    touch: TouchSettings = field(default_factory=TouchSettings)
    entry_spread_seconds: float = 0.04
    """The standard deviation of a first note's time after a count-in or an introduction. Stated."""
    hearing_seconds: float = 0.05
    """How long the follower takes to hear a note through a microphone. Stated."""
    joining_onsets: int = 4
    """A joining player gains the lead over this many onsets, even if they play elsewhere in the piece. Stated."""
    joining_seconds: float = 0.6
    """Until then, an onset further than this from the ensemble gets no lead. Stated."""
    silence_seconds: float = 0.4
    """After this long without a sound, the player is expected where the ensemble is. Stated."""
    cover_seconds: float = 1.0
    """The agent covers once the others are this far past a note that the player has not played. Stated."""
    repeat_seconds: float = 1.0
    """An unchanged timeline is sent again this often, in case it was lost. Stated."""
    lean_spreads: float = 0.6
    """The entry after a fermata is waited for, and so is late. That would slow a steady player down, so the orchestra
    is early by this many spreads at their next notes, until it has been early by as much in all. Stated."""
    most_lean_seconds: float = 0.025
    """More than this would be heard as a mistake. Stated."""
    confidence_step: float = 0.1
    """A smaller change in confidence is not published. Stated."""
    shift_step_semitones: float = 0.03
    """A smaller change in key is not published. Stated."""


class Listener:
    def __init__(
        self,
        score: Score,
        player: Player,
        tempo_map: TempoMap,
        interpretation: Interpretation,
        follower: Follower,
        settings: ListenerSettings,
    ) -> None:
        self._settings = settings
        self.player = player
        self.part = score.part(player.part)
        self.follower = follower
        self.backlog = Backlog()
        self.options = Options()
        self.opening_notes: int | None = 1
        """As in `Directions`."""
        self._score, self._tempo_map = score, tempo_map
        self._tracker = TempoTracker(score, player.part, tempo_map, interpretation, settings.tracker)
        self._graces = Graces(settings.graces)
        self._breaths = Breaths(score, player.part, interpretation, settings.breaths)
        self.timeline = Timeline(
            part=player.part, player=player.id, cue=0, written_time=0, time=0, place_quarters=0, pace=1, moving=False
        )
        self._published: Timeline | None = None
        self._joining_onsets: int | None = None
        """How many onsets a joining player has played. None once they have the full lead."""
        self._last_note_time = -math.inf
        self._right_notes = 0
        self._late_seconds = 0.0
        """What is left of the orchestra's lateness after the last fermata."""
        self._touch = Touch(score.part(player.part), tempo_map, settings.touch)

    def await_entry(self, cue: Cue, shift_semitones: float, now: float) -> None:
        """Expect the player at a cue from which everyone starts. The agent does not cover their first note."""
        self.follower.expect(cue.place_quarters, cue.pace, shift_semitones)
        self._tracker.expect(cue.pace, heard=cue.time is not None)
        self._late_seconds = 0.0
        covered = cue.seamless and self.timeline.covered
        self._joining_onsets = 0 if covered else None
        time = now if cue.time is None else cue.time
        line = TempoLine(time, self._tempo_map.seconds(cue.place_quarters), cue.pace)
        due = None if cue.time is None else self._entry(cue.place_quarters, line)
        self._revise(cue=cue.number, time=time, place_quarters=cue.place_quarters, pace=cue.pace, due=due)
        self._revise(moving=False, covered=covered, confidence=1.0, shift_semitones=shift_semitones, lead=1.0)

    def join(self, cue: Cue, ensemble: TempoLine, shift_semitones: float, now: float) -> None:
        """Expect the player to come in while the music is running. The agent covers until their first note."""
        counting_in = cue.time is not None and now < cue.time
        place = cue.place_quarters if counting_in else self._tempo_map.quarters(ensemble.seconds_at(now))
        self.follower.expect(place, ensemble.pace, shift_semitones)
        self._joining_onsets = 0
        self._revise(cue=cue.number, time=now, place_quarters=place, pace=ensemble.pace, due=None)
        self._revise(moving=False, covered=True, shift_semitones=shift_semitones)

    def hear(self, gesture: Gesture, ensemble: TempoLine | None) -> list[Heard]:
        """Follow a gesture, and return the notes placed. `ensemble` is where the others are, if they are playing."""
        if ensemble and self._is_silent(gesture.time):
            self.follower.accompany(self._tempo_map.quarters(ensemble.seconds_at(gesture.time)), gesture.time)
        self._touch.feel(gesture, self.timeline.pace)
        if self.player.source == "mic" and (silent_since := self.follower.silent_since) is not None:
            self._touch.release(silent_since, self.timeline.pace)
        notes = self.follower.hear(gesture)
        for heard in notes:
            self.take(heard, ensemble)
        if isinstance(self.follower, SlashFollower) and self.follower.sounded_at is not None:
            self._improvise(gesture.time, self.follower.sounded_at, ensemble)
        return notes

    def take(self, heard: Heard, ensemble: TempoLine | None) -> None:
        """Bring the timeline up to date with a note that the follower has placed."""
        self._last_note_time = heard.time
        if heard.confidence >= LEAST_CONFIDENCE and not heard.early:
            self._move(heard, ensemble)
        onset = self._tracker.onsets[self._tracker.index_at(heard.place_quarters)]
        if due := self._graces.hear(heard, onset, self.timeline.due):
            self._revise(due=due)
        change = abs(heard.confidence - self.timeline.confidence)
        if change > self._settings.confidence_step or heard.confidence < LEAST_CONFIDENCE:
            self._revise(confidence=heard.confidence)

    def report(self, now: float, ensemble: TempoLine | None) -> Timeline | None:
        """The player's timeline, if it has changed or is due to be sent again."""
        if ensemble and self._has_dropped_out(now, ensemble):
            self._joining_onsets = 0
            self._revise(covered=True)
        timeline, silent_since = self.timeline, self.follower.silent_since
        overdue = timeline.due is not None and now > timeline.due.time + self._settings.silence_seconds
        self._revise(
            silent_since=max(silent_since, timeline.time)
            if silent_since is not None and (overdue or timeline.confidence < LEAST_CONFIDENCE)
            else None,
            sustaining=silent_since is None and timeline.moving and self._may_sustain(),
            hearing_seconds=self.player.delay_seconds + (self.player.source == "mic") * self._settings.hearing_seconds,
        )
        if (
            timeline.moving
            and abs(self.follower.shift_semitones - timeline.shift_semitones) > self._settings.shift_step_semitones
        ):
            self._revise(shift_semitones=self.follower.shift_semitones)
        if self.timeline is self._published and now < self.timeline.written_time + self._settings.repeat_seconds:
            return None
        hearing = self.follower.hearing if self.player.source == "mic" else None
        self.timeline = self._published = self.timeline.model_copy(update={"written_time": now, "hearing": hearing})
        return self.timeline

    def _move(self, heard: Heard, ensemble: TempoLine | None) -> None:
        tracker, due = self._tracker, self.timeline.due
        if self._joining_onsets == 0 and ensemble:
            tracker.expect(ensemble.pace, heard=True)
        is_new = not tracker.started or heard.move == "leap" or heard.place_quarters != tracker.place_quarters
        if not (is_new or heard.blur_seconds) or (tracker.started and not self._is_marked(heard)):
            return
        tracker.hear(heard)
        if is_new:
            self._right_notes = (
                (self._right_notes if heard.move == "step" else 0) + 1 if heard.verdict != "wrong" else 0
            )
        if self._is_warming_up():
            return
        if due and due.place_quarters == heard.place_quarters:
            self._breaths.hear(heard.place_quarters, heard.onset_time - due.time)
            self._revise(early_seconds=min(max(due.time - heard.onset_time, -1.0), 1.0))
            waited_seconds = self.options.latency_seconds + self.timeline.hearing_seconds
            self._late_seconds = waited_seconds if due.free else self._late_seconds - self._lean_seconds(due)
        time = min(tracker.time, heard.time)
        self._revise(time=time, place_quarters=heard.place_quarters, pace=tracker.pace, due=self._due(), moving=True)
        if is_new:
            self._take_touch(heard)
            self._hand_over(heard, ensemble)

    def _improvise(self, time: float, place_quarters: float, ensemble: TempoLine | None) -> None:
        """A sound over slashes takes the seat from the agent, and may begin the music, but never steers it."""
        self._last_note_time = time
        if self.timeline.covered:
            self._revise(covered=False, moving=False, due=None)
        elif ensemble is None and not self.timeline.moving and self.opening_notes == 1:
            line = TempoLine(time, self._tempo_map.seconds(place_quarters), self.timeline.pace)
            due = self._entry(place_quarters, line)
            self._revise(time=time, place_quarters=place_quarters, due=due, moving=True, confidence=1.0)

    def _entry(self, place_quarters: float, line: TempoLine) -> Due | None:
        """The player's first onset from this place on, if the music goes as this line does."""
        entry = self._tracker.index_at(place_quarters - 2 * NEAR_QUARTERS) + 1
        if entry == len(self._tracker.onsets):
            return None
        place = self._tracker.onsets[entry].place_quarters
        time = line.time_at(self._tempo_map.seconds(place))
        return Due(place_quarters=place, time=time, spread_seconds=self._settings.entry_spread_seconds)

    def _is_warming_up(self) -> bool:
        """Whether the player has yet to play the run of right notes that starts the music."""
        if self.timeline.moving or self.opening_notes == 1:
            return False
        return self.opening_notes is None or self._right_notes < self.opening_notes

    def _due(self) -> Due | None:
        due = self._tracker.due(self.options.latency_seconds) if self.options.marked_notes == "all" else None
        since = self._tracker.place_quarters
        if due and any(
            since < each.end_quarters and each.start_quarters < due.place_quarters for each in self.part.slashes
        ):
            # After slashes the player comes in with the band, which therefore does not wait to hear them.
            return due.model_copy(update={"spread_seconds": self._settings.entry_spread_seconds})
        may_breathe = self.player.source == "mic" or self._breaths.has_held
        if due and may_breathe and self._breaths.is_likely_before(due.place_quarters):
            return due.model_copy(update={"after_breath": True})
        if due and (lean_seconds := self._lean_seconds(due)):
            return due.model_copy(update={"time": due.time - lean_seconds})
        return due

    def _lean_seconds(self, due: Due) -> float:
        most_seconds = self._settings.lean_spreads * due.spread_seconds * max(0.0, 2 * due.steadiness - 1)
        return 0.0 if due.free else min(self._late_seconds, most_seconds, self._settings.most_lean_seconds)

    def _take_touch(self, heard: Heard) -> None:
        touch = self._touch
        touch.strike(heard, self._tracker.onsets[self._tracker.index_at(heard.place_quarters)], self.timeline.pace)
        self._revise(accent=touch.accent, loudness=touch.loudness, velocity=touch.velocity, legato=touch.legato)
        if self.player.source != "tap":  # a tap has no length
            self._revise(articulation=touch.articulation)

    def _hand_over(self, heard: Heard, ensemble: TempoLine | None) -> None:
        """Stop covering for a joining player, and raise their lead a step, so that the tempo does not jump."""
        if self._joining_onsets is None:
            return
        self._joining_onsets += 1
        lead = self._joining_onsets / self._settings.joining_onsets
        if ensemble is None or lead >= 1:
            self._joining_onsets = None
            self._revise(covered=False, lead=1.0)
            return
        apart = abs(ensemble.time_at(self._tempo_map.seconds(heard.place_quarters)) - heard.onset_time)
        self._revise(covered=False, lead=lead if apart < self._settings.joining_seconds else 0.0)

    def _is_marked(self, heard: Heard) -> bool:
        """Whether `--marked-notes` lets this note correct the timing."""
        if self.options.marked_notes == "all" or heard.move == "leap":
            return True
        bar = self._score.bar_at(heard.place_quarters)
        marks = [bar.start_quarters] if self.options.marked_notes == "downbeats" else self._score.beats_in(bar)
        return any(abs(mark - heard.place_quarters) < NEAR_QUARTERS for mark in marks)

    def _is_silent(self, time: float) -> bool:
        since = self.follower.silent_since
        return self.timeline.covered or (since is not None and time > since + self._settings.silence_seconds)

    def _has_dropped_out(self, now: float, ensemble: TempoLine) -> bool:
        due = self.timeline.due
        if due is None or self.timeline.covered or now < self._last_note_time + self._settings.cover_seconds:
            return False
        passed_time = ensemble.time_at(self._tempo_map.seconds(due.place_quarters))
        return now > max(passed_time, due.time) + self._settings.cover_seconds

    def _may_sustain(self) -> bool:
        """Whether this note may be held on: under a fermata, at the part's end, or by any player on a microphone."""
        due, place = self.timeline.due, self.timeline.place_quarters
        if due and due.free:
            return True
        length = self._tracker.onsets[self._tracker.index_at(place)].length_quarters
        rest = (due.place_quarters if due else self._score.end_quarters) - place - length
        return rest <= length and (self.player.source == "mic" or due is None)

    def _revise(self, **changes: Any) -> None:
        """Replace the timeline only if it changes, since `report` tells a change by identity."""
        if any(getattr(self.timeline, name) != value for name, value in changes.items()):
            self.timeline = self.timeline.model_copy(update=changes)


class Breaths:
    """Where a player may hold a note and breathe, though no fermata is written.

    This is expected of anybody on a microphone, and of a MIDI player once they have done it.
    """

    def __init__(
        self, score: Score, part_number: int, interpretation: Interpretation, settings: BreathSettings
    ) -> None:
        self._score, self._settings = score, settings
        phrases = [phrase for phrase in interpretation.phrases if phrase.part == part_number]
        self._motif_starts = {self._point(phrase.start_quarters) for phrase in phrases}
        self._phrase_starts = {self._point(phrase.start_quarters) for phrase in phrases if phrase.level != "motif"}
        self._last: tuple[int, float] | None = None
        """The bar and offset of the last onset that followed a held note."""

    @property
    def has_held(self) -> bool:
        return self._last is not None

    def hear(self, place_quarters: float, late_seconds: float) -> None:
        if late_seconds > self._settings.held_seconds:
            self._last = self._point(place_quarters)

    def is_likely_before(self, place_quarters: float) -> bool:
        """True at each phrase's start. After a held note, also at each motif's, and every few bars from that note."""
        bar, offset = point = self._point(place_quarters)
        if self._last is None:
            return point in self._phrase_starts
        held_bar, held_offset = self._last
        return point in self._motif_starts or (
            offset == held_offset and (bar - held_bar) % self._settings.phrase_bars == 0
        )

    def _point(self, quarters: float) -> tuple[int, float]:
        return self._score.bar_index(quarters), round(self._score.locate(quarters)[1], 3)
