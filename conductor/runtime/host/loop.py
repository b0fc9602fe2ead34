"""The host's loop: it runs the transport, keeps the shared table, restarts failed processes and answers requests."""

import gc
from contextlib import suppress
from functools import partial

from conductor.runtime.agent_pool import CHECK_SECONDS, STALL_SECONDS
from conductor.runtime.host.look_ahead import LookAhead
from conductor.runtime.host.performance import Performance
from conductor.runtime.host.sleep_watch import SleepWatch
from conductor.runtime.host.supervisor import Supervisor
from scores.errors import InputError
from shared_state.bus import routing, wire
from shared_state.bus.hub import Hub
from shared_state.bus.request_server import Pending, RequestServer
from shared_state.bus.table import Table
from shared_state.messages import requests
from shared_state.messages.base import PODIUM
from shared_state.messages.commands import Adjust, Command, Refusal, Sit, Start
from shared_state.messages.directions import Options
from shared_state.messages.requests import Answer
from shared_state.messages.sounds import Hush
from shared_state.messages.timeline import Timeline

REPEAT_SECONDS = 1.0  # between repetitions of the room and the directions: outputs let go if these stop
PENDING_SECONDS = 0.01  # between checks on a request that is not yet answered
TAKES_DELAY_SECONDS = 0.1  # for every player's process to hear when the takes begin


class Host:
    def __init__(
        self, hub: Hub, supervisor: Supervisor, options: Options, fixed_latency: bool, invitation: str | None
    ) -> None:
        self.is_ending = False
        self._supervisor = supervisor
        self._options = options
        self._look_ahead = LookAhead(fixed=fixed_latency)
        topics = partial(routing.subscriptions, PODIUM, 0)
        self._client = hub.connect([wire.HELLO, *topics("wake")], unhurried=topics("read"), greet=False)
        self._requests = RequestServer(hub.requests, self._handle, refusals=(Refusal, InputError))
        self._table = Table()
        self._sleep_watch = SleepWatch()
        self._performance: Performance | None = None
        self._dropped_elsewhere = 0
        self._check_time = self._repeat_time = 0.0
        self._announce(invitation=invitation)

    @property
    def takes_origin(self) -> float | None:
        return self._table.room.takes_origin

    def run(self) -> None:
        with self._client:
            while not self.is_ending:
                self._turn()

    def _turn(self) -> None:
        wake_time = min(self._check_time, self._performance.wake_time if self._performance else self._check_time)
        timeout = min(wake_time - self._client.now(), PENDING_SECONDS if self._requests.is_busy else CHECK_SECONDS)
        frames = self._client.receive_frames(timeout, also=[self._requests.socket])
        self._pause_if_slept()  # first, or the transport would run on to where the clock has got
        for frame in frames:
            self._receive(frame)
        self._requests.take_requests()
        if self._client.now() >= self._check_time and not self.is_ending:
            self._check(self._client.now())
        if self._performance:
            self._performance.advance(self._client.now())
        self._requests.send_answers()  # last, so that whoever is answered finds the table up to date

    def _pause_if_slept(self) -> None:
        now = self._client.now()  # before the watch looks, so that a place is never remembered from after a sleep
        has_slept = self._sleep_watch.has_slept()
        if self._performance:
            if has_slept:
                self._performance.pause_after_sleep(self._client.now())
            self._performance.remember_place(now)

    def _receive(self, frame: bytes) -> None:
        if frame.startswith(wire.HELLO):
            self._client.send(self._table.welcome(frame))
        elif self._performance and self._supervisor.agents:
            now = self._client.now()
            for message in self._client.decode([frame]):
                if isinstance(message, Timeline) and not message.player:
                    self._supervisor.agents.hear(message.part, now)
                self._performance.receive(message, now, for_digest=frame.startswith(wire.ROWS))

    def _check(self, now: float) -> None:
        """Every `CHECK_SECONDS`: replace what has failed, see who is there, and publish the status."""
        stalled, self._check_time = now - self._check_time > STALL_SECONDS, now + CHECK_SECONDS
        self._supervisor.keep_alive()
        if (performance := self._performance) and (agents := self._supervisor.agents):
            if stalled:
                agents.reset_timeouts(now)
                performance.reset_timeouts(now)
            self._client.publish(*(Hush(part=part, time=now) for part in agents.replace_failed(now)))
            for player in self._supervisor.players.keep_playing({each.id for each in performance.directions.players}):
                performance.unseat(player, now)
            performance.check_presence(now)
            if self.takes_origin is None and performance.directions.state == "playing":  # begun by a note
                self._announce(takes_origin=now - (self._supervisor.players.piece_start_seconds or 0.0))
            self._update_room(now)
            performance.publish_status(now)
        dropped = self._dropped_elsewhere + self._client.dropped + self._requests.dropped
        self._announce(dropped=dropped, processes=self._supervisor.roles)
        if now >= self._repeat_time:
            self._repeat_time = now + REPEAT_SECONDS
            self._repeat()

    def _repeat(self) -> None:
        """Publish the room and the directions again, in case somebody has missed them."""
        if report := self._supervisor.sound_report:
            self._table.room = self._table.room.model_copy(update={"punctuality": report.punctuality})
        self._client.publish(self._table.room)
        if self._performance:
            self._performance.repeat_directions()

    def _update_room(self, now: float) -> None:
        """Bring the room and the look-ahead up to date with the processes that are running."""
        report, agents = self._supervisor.sound_report, self._supervisor.agents
        if report and agents and self._performance:
            self._announce(posts=agents.posts, processes=self._supervisor.roles, audible=report.audible)
            current = self._performance.directions.options.latency_seconds
            needed = self._look_ahead.seconds(current, report.latency_seconds, len(agents.posts), now)
            if needed != current:
                self._performance.command(Adjust(changes={"latency_seconds": needed}), now)

    def _announce(self, **changes: object) -> None:
        """Change these fields of the room, and publish it if it differs."""
        room = self._table.room.model_copy(update=changes)
        if room != self._table.room:
            self._table.update([room])
            self._client.publish(room)

    def _handle(self, request: requests.Request) -> Pending:
        now = self._client.now()
        match request:
            case requests.Fetch():
                return self._fetch(request.with_source)
            case requests.Load():
                return self._load(request, now)
            case requests.Seat():
                return self._seat(request)
            case requests.Listen():
                self._look_ahead.lease(request, now)
            case requests.Claim():
                self._hand_over(request, now)
            case requests.Lock():
                self._announce(locked=request.locked)
            case requests.Remove() | requests.Readmit():
                self._remove(request, now)
            case requests.Dropped():
                self._dropped_elsewhere += request.count
            case requests.Quit():
                self.is_ending = True
            case _:
                self._command(request, now)
        return Answer

    def _current(self) -> Performance:
        if self._performance is None:
            raise Refusal("the host has no score yet. Load one on its page first.")
        return self._performance

    def _fetch(self, with_source: bool) -> Pending:
        piece = self._current().piece
        shown = piece if with_source else piece.model_copy(update={"source": ""})
        answer = Answer(piece=shown, edition=self._table.room.edition)
        return lambda: answer

    def _load(self, load: requests.Load, now: float) -> Pending:
        """Replace the piece. The answer waits until its agents and outputs are ready."""
        before, piece = self._performance, load.piece
        same_score = before is not None and before.piece.midi == piece.midi
        options = before.options_for_next(same_score) if before else self._options
        performance = Performance(piece, options, self._client, self._table)  # first, since a bad piece raises
        if before:
            performance.continue_from(before)
        self._supervisor.stop_piece(same_score)
        self._performance = performance
        self._announce(edition=self._table.room.edition + 1, title=performance.score.title, posts=())
        if before:
            before.hush(now)
        for player in before.directions.players if before and same_score else ():
            performance.command(Sit(player=player), now)
        for command in load.commands:
            with suppress(Refusal):
                performance.command(command, now)
        performance.advance(now)
        performance.repeat_directions()
        self._supervisor.start_piece(piece, performance.score, self._client.now())
        gc.collect()
        gc.freeze()  # or each full collection would walk all the notes, and stop the transport meanwhile

        def ready() -> Answer | None:
            if not self._supervisor.have_started():
                return None
            self._update_room(self._client.now())
            return Answer()

        return ready

    def _seat(self, seat: requests.Seat) -> Pending:
        performance = self._current()
        player, child = self._supervisor.players.open(seat)

        def seated() -> Answer | None:
            if not child.has_started():
                return None
            for other in self._supervisor.players.displaced_by(player):
                performance.unseat(other, self._client.now())
            return Answer()

        return seated

    def _hand_over(self, claim: requests.Claim, now: float) -> None:
        if self._supervisor.agents is None or claim.edition != self._table.room.edition:
            raise Refusal("the host is playing another piece now.")
        self._supervisor.agents.hand_over(claim, now)
        self._announce(posts=self._supervisor.agents.posts)

    def _remove(self, request: requests.Remove | requests.Readmit, now: float) -> None:
        others = tuple(player for player in self._table.room.removed if player != request.player)
        is_removed = isinstance(request, requests.Remove)
        self._announce(removed=(*others, request.player) if is_removed else others)
        if self._performance and is_removed:
            self._performance.unseat(request.player, now)

    def _command(self, command: Command, now: float) -> None:
        performance = self._current()
        if isinstance(command, Start) and self.takes_origin is None:
            self._start_first(command, now)
            return
        performance.command(command, now)
        if isinstance(command, Adjust) and "latency_seconds" in command.changes:
            self._look_ahead.fixed = True

    def _start_first(self, start: Start, now: float) -> None:
        """The first start also starts the takes' clock. With no take, its 0 is the first beat, as in `render`."""
        performance = self._current()
        origin = now + performance.directions.options.latency_seconds + TAKES_DELAY_SECONDS
        start_seconds = self._supervisor.players.piece_start_seconds
        performance.command(start if start_seconds is None else Start(time=origin + start_seconds), now)
        cue_time = performance.directions.cue.time
        self._announce(takes_origin=cue_time if start_seconds is None and cue_time is not None else origin)
