"""One browser's visit: its messages become gestures on the bus, or requests to the host."""

import time
from collections.abc import Sequence

from bridge.browser import BrowserInput, BrowserSound, SoundBlock
from bridge.midi.echo import ECHO_ADVICE
from conductor.web import protocol
from conductor.web.clients import WebClient
from conductor.web.protocol import encode
from conductor.web.state import WebState
from scores.pupil_instruments import pupil_instrument
from shared_state.bus import wire
from shared_state.messages.base import WEB_PREFIX
from shared_state.messages.commands import Attend, Leave, Refusal, Sit
from shared_state.messages.directions import Player, Source
from shared_state.messages.gestures import Gesture, Played
from shared_state.messages.level import InputLevel
from shared_state.messages.requests import Lock, Quit, Readmit, Remove, Request, Seat
from shared_state.network import admission
from shared_state.rate_limit import RateLimit

MESSAGES_A_SECOND = 400.0  # a microphone sends 50, and a glissando with its releases fewer than 200
COMMAND_COST = 20  # in messages, because a command makes work for the host
BURST_SECONDS = 2.0
# Each report of a player's delay sends new directions to everyone, so small or frequent changes are passed over.
LEAST_DELAY_CHANGE_SECONDS, DELAY_REPORT_SECONDS = 0.01, 3.0


class BrowserSession:
    """`channels` gives it what arrives, and sends what gathers in the client's outbox."""

    def __init__(self, state: WebState, client: WebClient) -> None:
        self._state, self._page, self._ensemble, self._client = state, state.page, state.page.ensemble, client
        self._input = BrowserInput(state.page.ensemble.now, self._play, self._show_level, state.page.ensemble.folder)
        self._input_present = True
        self._rate_limit = RateLimit(MESSAGES_A_SECOND, BURST_SECONDS)
        self._next_delay_time = 0.0
        self.heard_time = time.monotonic()
        state.welcome(client)

    def close(self) -> None:
        self._state.sound_stream.remove(self._client)
        if self._page.clients.remove(self._client):
            self._set_input_present(False)
            self._state.update_rights()

    def read(self, data: str | bytes) -> None:
        if self._client.is_dismissed:
            return
        self.heard_time = time.monotonic()
        try:
            self._spend(1)
            if isinstance(data, bytes):
                self._pass_on(self._input.checked_sound(data))
            else:
                self._handle(protocol.BROWSER_MESSAGE.validate_json(data))
        except ValueError:
            self._state.dropped += 1

    def _spend(self, cost: int) -> None:
        if not self._rate_limit.spend(cost, self._ensemble.now()):
            raise ValueError("too many messages")

    def _handle(self, message: protocol.BrowserMessage) -> None:
        match message:
            case protocol.BrowserPing():
                self._client.send(encode("pong", sent=message.sent, time=self._ensemble.now()), droppable=True)
                self._send_heartbeat(message.delay_seconds)
            case protocol.Tapped():
                self._input.tap(message.time)
            case protocol.MidiBytes():
                self._midi(message)
            case protocol.InputPresence():
                self._spend(COMMAND_COST)
                self._set_input_present(message.present)
            case _:
                self._spend(COMMAND_COST)
                self._page.spawn(self._run_command(message), refusal_to=self._client)

    def _midi(self, message: protocol.MidiBytes) -> None:
        echoed = self._input.echoes
        self._input.midi(message.data, message.time)
        if self._input.echoes and not echoed:
            self._client.send(encode("notice", text=ECHO_ADVICE))

    def _play(self, source: Source, gestures: Sequence[Gesture]) -> None:
        """Input before sitting down, or of another kind than the seat's, only moves the meter."""
        player = self._ensemble.player(self._client.id)
        if gestures and player and player.source == source and self._input_present:
            self._publish(Played(part=player.part, player=player.id, gestures=tuple(gestures)))

    def _pass_on(self, block: SoundBlock) -> None:
        """To the analysis process, which publishes the frames. Raises ValueError."""
        if not admission.is_fresh(block.end_time, self._ensemble.now()):
            raise ValueError("too late to follow")
        player = self._ensemble.player(self._client.id)
        part = player.part if player and player.source == "mic" and self._input_present else None
        self._ensemble.send(wire.SAMPLES + BrowserSound(self._client.id, part, block).to_bytes())
        if part is not None:
            self._state.reports.recorder.record_sound(self._client.id, block)

    def _publish(self, played: Played) -> None:
        if admission.may_publish(self._client.sender, played, self._ensemble.table, self._ensemble.now()):
            self._ensemble.publish(played)
        else:
            self._state.dropped += 1

    def _show_level(self, level: InputLevel) -> None:
        self._client.send(level.model_dump_json(), droppable=True)

    def _send_heartbeat(self, delay_seconds: float) -> None:
        """A `Played` with no gestures tells the host that the player is still there."""
        player, now = self._ensemble.player(self._client.id), self._ensemble.now()
        if player is None or not self._input_present:
            return
        self._publish(Played(part=player.part, player=player.id))
        if abs(delay_seconds - player.delay_seconds) > LEAST_DELAY_CHANGE_SECONDS and now > self._next_delay_time:
            self._next_delay_time = now + DELAY_REPORT_SECONDS
            self._page.spawn(self._ask(Attend(player=player.id, delay_seconds=round(delay_seconds, 3))))

    def _set_input_present(self, present: bool) -> None:
        """The host would miss the heartbeats in time, but telling it hands the seat to its agent at once."""
        self._input_present = present
        if not present:
            self._input.unplug()
            if self._ensemble.player(self._client.id):
                self._page.spawn(self._ask(Attend(player=self._client.id, present=False)))

    async def _ask(self, request: Request) -> None:
        """Every request that a browser causes goes through here. Raises Refusal."""
        may_steer = self._state.rules.may_steer(self._client.id)
        await self._ensemble.ask(admission.permitted(self._client.sender, request, may_steer))

    async def _run_command(self, command: protocol.StandCommand | protocol.DeskCommand) -> None:
        client = self._client
        match command:
            case protocol.TakeSeat(part=part, also=also, name=name, source=source):
                pupil_instrument(command.instrument)
                await self._ask(Sit(player=Player(id=client.id, part=part, also=also, name=name, source=source)))
                await self._state.roster.sat_down(client, command)
                self._state.reports.send_to(client)
                client.send(encode("history"))
            case protocol.LeaveSeat():
                await self._ask(Leave(player=client.id, play_on=False))
            case protocol.SetListening() if command.on:
                await self._state.sound_stream.add(client)
            case protocol.SetListening():
                self._state.sound_stream.remove(client)
            case protocol.ControlOrchestra():
                await self._ask(command.command)
            case _:
                admission.check_teacher(client.sender)
                await self._run_desk_command(command)

    async def _run_desk_command(self, command: protocol.DeskCommand) -> None:
        match command:
            case protocol.SetRoom():
                await self._set_room(command)
            case protocol.Invite():
                invitation = await self._state.listeners.invitation(command.address)
                code, seconds = self._state.short_code.show(self._ensemble.now())
                self._client.send(encode("invitation", **invitation, code=code, code_seconds=seconds))
            case protocol.AnswerJoinRequest():
                await self._answer(command)
            case protocol.MovePlayer():
                player = self._ensemble.player(command.player)
                if player is None or not player.id.startswith(WEB_PREFIX):
                    raise Refusal("only a player who is at a stand can be moved.")
                await self._ask(Sit(player=player.model_copy(update={"part": command.part, "also": command.also})))
            case protocol.RemovePlayer():
                await self._ask(Remove(player=command.player))
            case protocol.SeatDevice():
                if command.device not in self._page.host_inputs.names:  # a SOURCE could also be a path
                    raise Refusal("this computer has no such device. Choose one from the list.")
                await self._state.lesson.seat_device(Seat(part=command.part, also=command.also, source=command.device))
            case protocol.QuitRipieno():
                await self._ask(Quit())

    async def _set_room(self, command: protocol.SetRoom) -> None:
        try:
            await self._state.rules.choose(command)
        finally:
            self._state.update_rights()
            await self._ask(Lock(locked=command.locked))

    async def _answer(self, command: protocol.AnswerJoinRequest) -> None:
        """Being accepted also opens a locked room, and undoes a removal."""
        try:
            if command.accept:
                await self._ask(Readmit(player=command.device))
            self._state.short_code.decide(command.device, command.accept, self._ensemble.now())
            if command.accept:
                self._page.clients.accepted.add(command.device)
        finally:
            self._state.send_join_requests()
