"""One part's agent: it plays the part, or follows the humans who sit in its seat and publishes their timelines.

The caller hands it messages through `receive`, calls `advance` after them and at `wake_time`, and sends what that
returns. The state is in its parts: a `Listener` for each human in the seat, a `Pacer` that makes the agent's timeline
from everyone's, a `Balance` that knows its role, and a `PartPlayer` that plays to both. The agent itself applies the
transport's directions, and decides whether its part sounds. Times are seconds on the shared clock, and places are
quarters with the repeats written out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from agents.following import make_follower
from agents.following.slashes import without_slashed_notes
from agents.listening.listener import Listener, ListenerSettings
from agents.playing.balance import Balance, BalanceSettings
from agents.playing.imitation import ImitationSettings, Imitator
from agents.playing.part_player import PartPlayer, PartPlayerSettings, tapped_notes, with_feel
from agents.tempo_map import TempoLine, TempoMap
from agents.timing.pacer import Pacer, PacerSettings
from agents.timing.phrasing import Phrasing, PhrasingStyle
from scores.interpretation import Interpretation
from scores.model import NEAR_QUARTERS, Score
from shared_state.messages.base import PODIUM, Message
from shared_state.messages.directions import Cue, Directions, Player
from shared_state.messages.gestures import Played
from shared_state.messages.sounds import NoteOff, NoteOn
from shared_state.messages.timeline import Timeline


@dataclass(frozen=True)
class AgentSettings:
    """Every setting of an agent's listening, timing and playing."""

    listener: ListenerSettings = field(default_factory=ListenerSettings)
    pacer: PacerSettings = field(default_factory=PacerSettings)
    player: PartPlayerSettings = field(default_factory=PartPlayerSettings)
    imitation: ImitationSettings = field(default_factory=ImitationSettings)
    balance: BalanceSettings = field(default_factory=BalanceSettings)
    phrasing: PhrasingStyle = field(default_factory=PhrasingStyle)
    heartbeat_seconds: float = 0.4
    """How often the agent publishes its own timeline. Stated."""
    rewind_beats: float = 1.0
    """If the player goes back no further than this, the agent waits for them and repeats nothing. Stated."""
    rewind_seconds: float = 0.5
    """The same in seconds. A step back must exceed both. Stated."""


class Agent:
    def __init__(
        self,
        score: Score,
        part_number: int,
        interpretation: Interpretation | None = None,
        settings: AgentSettings | None = None,
        whole_score: Callable[[], Score] | None = None,
    ) -> None:
        """If `score` has only this part's notes, `whole_score` gives them all, once a player needs them."""
        self._whole_score = whole_score or (lambda: score)
        self._settings = settings = settings or AgentSettings()
        self._score, self._part = score, score.part(part_number)
        self._interpretation = interpretation = interpretation or Interpretation()
        self.tempo_map = TempoMap(score, interpretation.landmarks)
        phrasing = Phrasing(score, self.tempo_map, interpretation, settings.phrasing)
        self.pacer = Pacer(part_number, self.tempo_map, phrasing, settings.pacer)
        self._balance = Balance(score, self._part, self.tempo_map, self.pacer, settings.balance)
        self._imitator = Imitator(score, part_number, self.tempo_map, interpretation.echoes, settings.imitation)
        notes = with_feel(self._part, interpretation)
        self._part_player = PartPlayer(self._part, notes, self.pacer, self._imitator, self._balance, settings.player)
        self._directions = Directions(revision=-1)
        self._listeners: dict[str, Listener] = {}
        self._newcomers: dict[Listener, Directions] = {}
        """Listeners that do not yet know where to expect their player, each with the directions when they sat down."""
        self._outbox: list[Message] = []
        self._cause_time = -math.inf
        """When the latest directions or human timeline were written."""
        self._heartbeat_time = -math.inf
        self._reached_quarters = 0.0
        """The furthest place since the last cue or rewind."""
        self._audible = False

    @property
    def overhears(self) -> bool:
        """Whether it needs the other agents' notes, because a microphone in this seat picks them up."""
        return any(listener.player.source == "mic" for listener in self._listeners.values())

    @property
    def wake_time(self) -> float:
        """When `advance` must next be called if no message comes."""
        sound_time = min(self._part_player.next_time, self._loop_time())
        return min(self._heartbeat_time, sound_time - self._directions.options.latency_seconds)

    def receive(self, message: Message, now: float) -> None:
        match message:
            case Timeline():
                self._read(message, now)
            case Played() if message.part == self._part.number and message.player in self._listeners:
                self._listen(self._listeners[message.player], message, now)
            case Directions() if message.revision > self._directions.revision:
                self._apply_directions(message, now)
            case NoteOn() | NoteOff():
                for listener in self._listeners.values():
                    listener.follower.overhear(message)

    def advance(self, now: float) -> list[Message]:
        latency = self._directions.options.latency_seconds
        if self._newcomers:
            self._seat_newcomers(now)
        for listener in self._listeners.values():
            if timeline := listener.report(now, self._ensemble()):
                self._read(timeline, now)
                self._outbox.append(timeline)
        if now + latency + 1e-9 >= self._loop_time() or self._has_human_looped():
            self._take_cue(self._directions.cue, now)
        self.pacer.optimise(now)
        # A note sounds one latency after the message that caused it was written, so all agents sound it together.
        self._play(now, earliest=max(now, self._cause_time + latency))
        if now >= self._heartbeat_time:
            self._heartbeat_time = now + self._settings.heartbeat_seconds
            self._outbox.append(self.pacer.timeline(now, self._balance.outlines(now)))
        messages, self._outbox = self._outbox, []
        return messages

    def _read(self, timeline: Timeline, now: float) -> None:
        self.pacer.read(timeline)
        self._balance.read(timeline)
        if timeline.player:
            self._cause_time = max(self._cause_time, min(now, timeline.written_time))
            self._imitator.observe(timeline)

    def _listen(self, listener: Listener, played: Played, now: float) -> None:
        state, taps = self._directions.state, listener.player.source == "tap"
        if state == "paused" or (state == "ended" and taps) or listener in self._newcomers:
            return
        for gesture in listener.backlog.thinned(played.gestures, now):
            for heard in listener.hear(gesture, self._ensemble()):
                self._outbox.append(heard)
                if taps and self._part.number != PODIUM:
                    pace, shift = listener.timeline.pace, self.pacer.shift_semitones
                    self._outbox += tapped_notes(
                        listener.part, heard, self.tempo_map, pace, shift, self._settings.balance
                    )

    def _apply_directions(self, directions: Directions, now: float) -> None:
        before, self._directions, self._cause_time = self._directions, directions, now
        self.pacer.direct(directions, now)
        self._balance.direct(directions)
        self._part_player.latency_seconds = directions.options.latency_seconds
        self._update_listeners(directions)
        is_first = before.revision < 0
        if is_first or directions.cue.number != before.cue.number:
            if is_first or not directions.cue.seamless:
                self._hush(now, always=is_first)  # an earlier process for this part may have died holding notes
                self._take_cue(directions.cue, now)
            for listener in self._listeners.values():
                if listener not in self._newcomers:
                    listener.await_entry(directions.cue, self.pacer.shift_semitones, now)
        elif before.state == "playing" and directions.state != "playing":
            self._hush(now)
        if directions.cue.number == self.pacer.cue.number:
            self._part_player.limit_quarters = directions.limit_quarters

    def _update_listeners(self, directions: Directions) -> None:
        players = [player for player in directions.players if player.part == self._part.number and player.present]
        listeners = {}
        for player in players:
            listener = self._listeners.get(player.id)
            if listener is None or (listener.player.source, listener.player.also) != (player.source, player.also):
                listener = self._listener_for(player)
                self._newcomers[listener] = directions
            listener.player, listener.options = player, directions.options
            listener.opening_notes = directions.opening_notes
            listeners[player.id] = listener
        self._listeners = listeners

    def _listener_for(self, player: Player) -> Listener:
        score = self._whole_score().merged(player.parts) if player.also or player.source == "mic" else self._score
        score = score if player.source == "tap" else without_slashed_notes(score, player.part)
        follower = make_follower(score, player.part, player.id, player.source, self.tempo_map)
        return Listener(score, player, self.tempo_map, self._interpretation, follower, self._settings.listener)

    def _seat_newcomers(self, now: float) -> None:
        """Tell each new listener where its player will come in: with the running music, or where it will start."""
        cue, state = self._directions.cue, self._directions.state
        self.pacer.optimise(now)
        for listener, then in self._newcomers.items():
            if state == "playing" and (then.state == "playing" or cue.time is None or cue.time < now):
                listener.join(cue, self.pacer.line, self.pacer.shift_semitones, now)
            elif cue.time is not None and cue.time < now:  # the ensemble has stopped somewhere along the way
                here = Cue(number=cue.number, place_quarters=self.pacer.place_at(now), pace=self.pacer.line.pace)
                listener.await_entry(here, self.pacer.shift_semitones, now)
            else:
                listener.await_entry(cue, self.pacer.shift_semitones, now)
        self._newcomers = {}

    def _loop_time(self) -> float:
        """When a cue that is not yet taken applies: the moment at which a loop goes back to its start."""
        cue = self._directions.cue
        return cue.time if cue.number != self.pacer.cue.number and cue.time is not None else math.inf

    def _has_human_looped(self) -> bool:
        """Whether a human has gone back to the loop's start before that moment."""
        number = self._directions.cue.number
        return number != self.pacer.cue.number and any(h.cue == number and h.moving for h in self.pacer.humans.values())

    def _take_cue(self, cue: Cue, now: float) -> None:
        if cue.seamless:
            self._hush(now)
        self.pacer.take_cue(cue, now)
        self._part_player.seek(cue.place_quarters, with_graces=True)
        self._part_player.limit_quarters = self._directions.limit_quarters
        self._reached_quarters = cue.place_quarters

    def _play(self, now: float, earliest: float) -> None:
        volume = self._volume()
        if volume < self._part_player.volume or not self.pacer.running:
            self._hush(now)
        self._part_player.volume = volume
        self._go_back_with_player(now)
        sounds = self._part_player.play(now, earliest)
        self._audible = self._audible or bool(sounds)
        self._outbox += sounds

    def _go_back_with_player(self, now: float) -> None:
        """If the humans have gone back, play again from the start of their bar."""
        if self.pacer.consensus is None:
            self._reached_quarters = self.pacer.place_at(now)
            return
        humans = [human.timeline for human in self.pacer.consensus.members if human.timeline.moving]
        place = self.pacer.place_at(now)
        lost_seconds = (
            self.tempo_map.seconds(self._reached_quarters) - self.tempo_map.seconds(place)
        ) * self.pacer.line.pace
        lost_beats = (self._reached_quarters - place - NEAR_QUARTERS) / self._score.bar_at(place).beat_quarters
        if humans and lost_beats > self._settings.rewind_beats and lost_seconds > self._settings.rewind_seconds:
            self._hush(now)
            self._part_player.seek(self._score.bar_at(max(human.place_quarters for human in humans)).start_quarters)
            self._reached_quarters = place
        self._reached_quarters = max(self._reached_quarters, place)

    def _volume(self) -> float:
        """Of the agent's own notes: the guide volume while a human plays the part. Part 0 is the click."""
        options = self._directions.options
        if self._part.number == PODIUM:
            return float(options.click)
        timelines = [listener.timeline for listener in self._listeners.values()] + self._followed_elsewhere()
        return options.guide if self._part.muted or any(not timeline.covered for timeline in timelines) else 1.0

    def _followed_elsewhere(self) -> list[Timeline]:
        """The timelines of those who play this part among several, and whom another agent follows."""
        players = [player for player in self._directions.players if self._part.number in player.also and player.present]
        return [row for player in players if (row := self.pacer.humans.get(player.id)) and row.part == player.part]

    def _hush(self, now: float, always: bool = False) -> None:
        if self._audible or always:
            self._outbox.append(self._part_player.hush(now + self._directions.options.latency_seconds))
        self._audible = False

    def _ensemble(self) -> TempoLine | None:
        """Where the music is, unless it is standing still."""
        return self.pacer.line if self.pacer.moving else None
