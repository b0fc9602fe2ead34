"""The transport: a state machine that turns commands, and what it hears of the ensemble, into `Directions`.

It is no master playhead. It gives a *cue* ("be at this place at this time"), and from there each agent keeps its own
time. To know where the music has got to, it runs an agent of its own in part 0, whose notes are the click.

| From | When | To | Why |
| --- | --- | --- | --- |
| any but playing | `Start` | playing | With a count-in if there is a player or a click. |
| any but playing | `Start`, and no count-in is of use | waiting | See `starting.begins_unaided`. |
| waiting | a player plays | playing | A player need not take their hands off the instrument to begin. |
| waiting | the last player leaves, after a start | playing | Or the orchestra would wait for ever. |
| playing | the players fall silent | waiting | As an accompanist would. A bar is offered: see `stopping`. |
| playing | the same, in a class | paused | The bar is offered, but no pupil's note takes it up: see `players_start`. |
| playing | the loop's end is near | playing | The cue goes out early, so that the first beat is in time. |
| playing | the last bar has sounded | ended | Not while a take is seated, since it may yet go back. |
| any but ended | `Pause` | paused | At the start of the bar, which is where musicians begin again. |
| playing | the computer has slept | paused | The bar that was playing is offered. |
| playing, or a bar is offered | `GoTo` | as for `Start` | Naming a bar in mid-rehearsal means "from there". |
| otherwise | `GoTo` | paused if it was, else waiting | Looking for a bar must not start the music. |
| any | `Rewind` | waiting | At the start, as if the piece had just been loaded. |
| ended | a lone live player plays on | waiting | They want another run. In a class it is only noise. |

`SetLoop` acts as `GoTo` unless the music is already inside the loop. A refused command changes nothing.

Every change raises the directions' `revision`, so that agents can ignore an old copy. Every jump raises the cue's
`number`, so that nobody follows a timeline from before the jump.
"""

import math
from dataclasses import dataclass, field
from typing import Any

from agents.agent import Agent
from conductor.transport import rules
from conductor.transport.starting import begins_unaided, count_in, opening_notes
from conductor.transport.status import StatusBuilder, place_in
from conductor.transport.stopping import StopFinder, StoppingSettings
from scores.interpretation import Interpretation
from scores.model import NEAR_QUARTERS, Score
from shared_state.messages.base import PODIUM, Message
from shared_state.messages.commands import Adjust, Command, GoTo, Leave, Mix, Pause, Refusal, Rewind, SetLoop, Start
from shared_state.messages.directions import Cue, Directions, Loop, Options
from shared_state.messages.heard import Heard
from shared_state.messages.status import Offer, Status
from shared_state.messages.timeline import Timeline


@dataclass(frozen=True)
class TransportSettings:
    upbeat_seconds: float = 0.25
    """From a start to its first sound, on top of the latency, so that every agent gets the cue in time."""
    turn_seconds: float = 0.2
    """The cue for a loop's next time round goes out this long before it is due, on top of the latency."""
    watch_seconds: float = 0.1
    """While playing, how often to check for a stop, a loop's end or the piece's."""
    closing_seconds: float = 1.5
    """A note this soon after the end is a late last note, and no wish to play again."""
    fastest_scale: float = 4.0
    """A loop speeds up to this multiple of the written tempo, the most that `Options` allows."""
    stopping: StoppingSettings = field(default_factory=StoppingSettings)


class Transport:
    """A `routing.Core` that also takes commands. Times are seconds on the shared clock."""

    def __init__(
        self,
        score: Score,
        options: Options | None = None,
        interpretation: Interpretation | None = None,
        first_bar: str | int | None = None,
        last_bar: str | int | None = None,
        settings: TransportSettings | None = None,
    ) -> None:
        self._settings = settings or TransportSettings()
        self.score, self.interpretation = score, interpretation
        self._first_quarters, stop_quarters = rules.span(score, first_bar, last_bar)
        self._agent = Agent(score, PODIUM, interpretation)
        self._status_builder = StatusBuilder(score, self._agent.tempo_map)
        self._stop_finder = StopFinder(score, self._settings.stopping)
        self._offer: Offer | None = None
        self._started = False
        """Once the music has begun, one note is enough to resume it. Before, a note may be only tuning."""
        self._players_set_tempo = False
        """The orchestra has followed the players since a tempo was last asked for, so a new start keeps theirs."""
        self._outbox: list[Message] = []
        self._watch_time = self._end_time = -math.inf
        self._published: Directions | None = None
        options = options or Options()
        self.directions = Directions(
            cue=Cue(place_quarters=self._first_quarters, pace=1 / options.tempo_scale),
            stop_quarters=None if last_bar is None else stop_quarters,
            options=options,
        )

    @property
    def wake_time(self) -> float:
        return min(self._agent.wake_time, self._watch_time)

    def place_quarters(self, now: float) -> float:
        return self._agent.pacer.place_at(now)

    def status(self, now: float) -> Status:
        is_asked = self.directions.state != "playing" and not self._players_set_tempo
        asked_pace = 1 / self.directions.options.tempo_scale if is_asked else None
        return self._status_builder.status(self.directions, self._agent.pacer, self._offer, now, asked_pace)

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, Heard):
            self._stop_finder.hear(message)
            self._rewind_for_lone_player(now)
        elif isinstance(message, Timeline):
            self._status_builder.read(message)
        self._agent.receive(message, now)

    def command(self, command: Command, now: float) -> None:
        """Raises Refusal. The new directions go out with the next `advance`."""
        match command:
            case Start():
                self._start(now, command.time)
            case Pause():
                self._pause(now)
            case Rewind():
                self._started = False
                self._cue(self._standing_cue(self._first_quarters), state="waiting")
            case GoTo():
                self._go_to(rules.span(self.score, command.bar, None)[0], now)
            case SetLoop():
                self._set_loop(command, now)
            case Adjust():
                self._adjust(command)
            case Mix():
                self._revise(levels=rules.mixed(self.score, self.directions.levels, command))
            case _:
                self._revise(players=rules.seated(self.score, self.directions.players, command))
                self._go_on_without_players(now, not isinstance(command, Leave) or command.play_on)

    def pause_after_sleep(self, place_quarters: float) -> None:
        """The music had got to this place. The agents have run on from it by the clock, and nobody heard them."""
        start_quarters = self.score.bar_at(place_quarters).start_quarters
        self._cue(self._standing_cue(start_quarters), state="paused")
        self._offer = Offer(**place_in(self.score, start_quarters).model_dump(), mistake=False, slept=True)

    def advance(self, now: float) -> list[Message]:
        self._advance_agent(now)
        self._watch(now)
        if self.directions is not self._published:
            self._advance_agent(now)
        busy = self.directions.state == "playing"
        self._watch_time = now + self._settings.watch_seconds if busy else math.inf
        messages, self._outbox = self._outbox, []
        return messages

    def _advance_agent(self, now: float) -> None:
        """Our agent gets new directions first, and then they are published with whatever it has to say."""
        if self.directions is not self._published:
            self._published = self.directions
            self._agent.receive(self.directions, now)
            self._outbox.append(self.directions)
        self._outbox += self._agent.advance(now)

    def _watch(self, now: float) -> None:
        """Make the changes of state that the music brings about, rather than a command."""
        pacer, directions = self._agent.pacer, self.directions
        if directions.state == "waiting" and pacer.consensus and pacer.moving:
            self._offer, self._started = None, True
            self._revise(state="playing")
        if directions.state != "playing" or pacer.cue.number != directions.cue.number:
            return
        self._players_set_tempo |= bool(pacer.consensus and directions.options.follow == 1 and pacer.moving)
        if offer := self._stop_finder.offer(pacer, now):
            self._stop_at(offer)
        elif directions.loop and directions.limit_quarters == directions.loop.end_quarters:
            self._repeat_loop(directions.loop, now)
        elif self._is_over(now):
            self._end_time = now
            self._revise(state="ended")

    def _stop_at(self, offer: Offer) -> None:
        if self.directions.options.players_start:
            self._revise(state="waiting")
        else:
            self._cue(self._standing_cue(offer.place_quarters), state="paused")
        self._offer = offer

    def _is_over(self, now: float) -> bool:
        stop = self.directions.stop_quarters
        if stop is not None:
            return self._agent.pacer.running and self._agent.pacer.place_at(now) >= stop - NEAR_QUARTERS
        if any(player.recorded for player in self.directions.players):
            return False  # the take may yet go back
        return now >= self._agent.pacer.release_time(self.score.end_quarters)

    def _repeat_loop(self, loop: Loop, now: float) -> None:
        """Cue the loop's start once its end is near, and no player has a note left to play before it."""
        pacer, options = self._agent.pacer, self.directions.options
        if not pacer.running or pacer.awaits_before(loop.end_quarters):
            return
        time = max(pacer.expected_time(loop.end_quarters), now + options.latency_seconds)
        if time < now + options.latency_seconds + self._settings.turn_seconds:
            scale = min(self._settings.fastest_scale, options.tempo_scale * (1 + loop.faster))
            pace = pacer.line.pace * options.tempo_scale / scale
            onward = loop if loop.turns is None else loop.model_copy(update={"turns": loop.turns - 1})
            faster = options.model_copy(update={"tempo_scale": scale})
            self._revise(options=faster, loop=None if onward.turns == 0 else onward)
            self._cue(Cue(place_quarters=loop.start_quarters, time=time, pace=pace, seamless=True))

    def _start(self, now: float, time: float | None) -> None:
        directions = self.directions
        if directions.state == "playing":
            return
        place = self._offer.place_quarters if self._offer else directions.cue.place_quarters
        if directions.state == "ended":
            place = directions.loop.start_quarters if directions.loop else self._first_quarters
        self._begin(place, now, time)

    def _begin(self, place_quarters: float, now: float, time: float | None = None) -> None:
        options, cue = self.directions.options, self._standing_cue(place_quarters)
        players = [player for player in self.directions.players if player.present]
        self._started = True
        if time is None and players and begins_unaided(self.score, players, options, place_quarters):
            self._cue(cue, state="waiting")
            return
        if time is None:
            time = now + options.latency_seconds + self._settings.upbeat_seconds
            if players or options.click:
                clicks, time = count_in(self.score, self._agent.tempo_map, cue, options.count_in_bars, time)
                self._outbox += clicks
        self._cue(cue.model_copy(update={"time": time}), state="playing")

    def _pause(self, now: float) -> None:
        if self.directions.state == "ended":
            raise Refusal("The piece has ended, so there is nothing to pause.")
        place = self._offer.place_quarters if self._offer else self._agent.pacer.place_at(now)
        self._cue(self._standing_cue(self.score.bar_at(place).start_quarters), state="paused")

    def _go_to(self, place_quarters: float, now: float) -> None:
        directions = self.directions
        if directions.stop_quarters is not None and place_quarters >= directions.stop_quarters:
            self._revise(stop_quarters=None)
        if directions.state == "playing" or self._offer:
            self._begin(place_quarters, now)
        else:
            self._started = False
            self._cue(self._standing_cue(place_quarters), state="paused" if directions.state == "paused" else "waiting")

    def _adjust(self, command: Adjust) -> None:
        self._revise(options=rules.adjusted(self.score, self.directions.options, command))
        if self._offer and self.directions.state == "waiting":  # a lone player may have become a class
            self._stop_at(self._offer)
        if "tempo_scale" not in command.changes:
            return
        self._players_set_tempo = False
        if self.directions.state in ("paused", "waiting") and not self._offer:
            self._cue(self._standing_cue(self.directions.cue.place_quarters))  # agents at rest take their tempo from it

    def _set_loop(self, command: SetLoop, now: float) -> None:
        if command.first is None:
            self._revise(loop=None)
            return
        start, end = rules.span(self.score, command.first, command.first if command.last is None else command.last)
        turns = None if command.times is None else command.times - 1
        loop = Loop(start_quarters=start, end_quarters=end, faster=command.faster, turns=turns)
        self._revise(loop=None if turns == 0 else loop)
        if self.directions.state != "playing" or not start <= self._agent.pacer.place_at(now) < end:
            self._go_to(start, now)

    def _rewind_for_lone_player(self, now: float) -> None:
        """When a lone player plays after the end, go back to the start and wait for them."""
        directions = self.directions
        is_alone = len(directions.players) == 1 and not directions.players[0].recorded
        is_alone &= directions.options.players_start
        if directions.state == "ended" and is_alone and now > self._end_time + self._settings.closing_seconds:
            self._go_to(self._first_quarters, now)

    def _go_on_without_players(self, now: float, is_wanted: bool) -> None:
        """When the last player leaves an orchestra that was waiting for them, it plays on or else waits for a start."""
        if self.directions.state == "waiting" and self._started and not self.directions.players:
            place_quarters = self._agent.pacer.place_at(now)
            if is_wanted and self.directions.options.players_start:
                self._begin(place_quarters, now)
            else:
                self._started = False
                self._cue(self._standing_cue(self.score.bar_at(place_quarters).start_quarters))

    def _standing_cue(self, place_quarters: float) -> Cue:
        """A cue without a time: at the players' last tempo if they have set one, else at the one asked for."""
        pacer, options = self._agent.pacer, self.directions.options
        keeps_pace = self._players_set_tempo and self.directions.players
        return Cue(place_quarters=place_quarters, pace=pacer.line.pace if keeps_pace else 1 / options.tempo_scale)

    def _cue(self, cue: Cue, **changes: Any) -> None:
        self._offer = None
        self._stop_finder.forget()
        self._revise(cue=cue.model_copy(update={"number": self.directions.cue.number + 1}), **changes)

    def _revise(self, **changes: Any) -> None:
        new = self.directions.model_copy(update=changes)
        notes = 1 if self._started else opening_notes(self.score, new.players, new.options, new.cue.place_quarters)
        self.directions = new.model_copy(update={"revision": new.revision + 1, "opening_notes": notes})
