"""One human's device or take, from sitting down to leaving. The host and guests run the same."""

import math
import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass

from bridge.audio.meter import MicrophoneMeter
from bridge.browser import BrowserSound, SoundBlock
from bridge.midi.echo import ECHO_ADVICE
from bridge.sources import InputSource, open_source
from bridge.specs import parse_source
from conductor.runtime.children import ParentPipe
from scores.errors import InputError, warnings_told
from shared_state.bus import wire
from shared_state.bus.address import Address, BusError
from shared_state.bus.client import Client
from shared_state.messages.base import HOST_PREFIX, PODIUM
from shared_state.messages.commands import Leave, Refusal, Sit
from shared_state.messages.directions import Directions, Player
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import KEEPALIVE_SECONDS, Gesture, Played
from shared_state.messages.requests import Seat
from shared_state.messages.room import Room


@dataclass(frozen=True)
class PlayerReport:
    seated_time: float
    """When the player first sat down, which is when a take began unless it waits for the start."""
    piece_start_seconds: float | None
    """When the piece begins in the take, if known."""
    device: str = ""
    """What was opened, whichever way the SOURCE named it. Empty for a take."""


def main(parent: ParentPipe, address: Address, seat: Seat, player_id: str, before: PlayerReport | None) -> None:
    """`before` is from a process that this one replaces. `tap` opens nothing: the terminal sends the taps."""
    with Client(address, [Directions, Room]) as client, ExitStack() as stack:
        spec = parse_source(seat.source)
        taps = spec.kind == "tap"
        stack.enter_context(warnings_told(parent.tell))
        source = None if taps else stack.enter_context(closing(open_source(seat.source, client.now, address.folder)))
        if source and source.kind == "mic" and seat.part == PODIUM:
            raise InputError(f"{seat.source}: sound cannot conduct. Give --conduct tap, midi or a MIDI take.")
        take = source.take if source else None
        kind = source.kind if source and seat.part != PODIUM else "tap"  # whatever a conductor does is a beat
        player = Player(
            id=player_id, part=seat.part, also=seat.also, name=seat.name, source=kind, recorded=take is not None
        )
        if source and player_id.startswith(HOST_PREFIX):  # a guest's sound never leaves its own process
            source.on_sound = lambda *block: client.send(
                wire.TAPE + BrowserSound(player_id, seat.part, SoundBlock(*block)).to_bytes()
            )
        client.ask(Sit(player=player))
        device = "" if take else f"{spec.kind}:{source.name if source else ''}#{spec.channel}"
        report = before or PlayerReport(client.now(), take.piece_start_seconds if take else None, device)
        parent.report(report)
        loop = _PlayerLoop(client, player, parent, first_time=client.now() if before and take else -math.inf)
        loop.play(source, origin=None if seat.at_start and take else report.seated_time)
        with suppress(Refusal, BusError):
            client.ask(Leave(player=player_id))


class _PlayerLoop:
    def __init__(self, client: Client, player: Player, parent: ParentPipe, first_time: float) -> None:
        """What a take holds before `first_time` has been played already, by the process before this one."""
        self._client = client
        self._first_time = first_time
        self._player = player
        self._parent = parent
        self._meter = MicrophoneMeter() if player.source == "mic" and not player.recorded else None
        self._connected = True
        self._seen_seated = False
        self._over = threading.Event()

    def play(self, source: InputSource | None, origin: float | None) -> None:
        """Publish gestures until the take runs out or the seat is taken away. No `origin`: begin at the first start."""
        waits = origin is None
        if source and not waits:
            source.start(self._deliver, self._changed, origin)
        while not self._over.is_set():
            self._parent.beat()
            if self._connected:
                self._deliver(())
            for message in self._client.receive(KEEPALIVE_SECONDS):
                if isinstance(message, Directions):
                    self._check_seat(message)
                elif source and waits and isinstance(message, Room) and message.takes_origin is not None:
                    source.start(self._deliver, self._changed, message.takes_origin)
                    waits = False

    def _check_seat(self, directions: Directions) -> None:
        if any(player.id == self._player.id for player in directions.players):
            self._seen_seated = True
        elif self._seen_seated:  # until then, these may be directions from before we sat down
            self._over.set()

    def _deliver(self, gestures: Sequence[Gesture]) -> None:
        gestures = [gesture for gesture in gestures if gesture.time >= self._first_time]
        self._client.publish(Played(part=self._player.part, player=self._player.id, gestures=tuple(gestures)))
        if self._meter and gestures:
            for frame in (gesture for gesture in gestures if isinstance(gesture, Frame)):
                self._meter.hear(frame)
            if warning := self._meter.warning():
                self._parent.tell(f"Seat {self._player.part}: {warning}")

    def _changed(self, change: str) -> None:
        if change == "finished":
            self._over.set()
            return
        if change == "echo":
            self._parent.tell(f"Seat {self._player.part}: {ECHO_ADVICE}")
            return
        self._connected = change == "back"
        state = "is back" if self._connected else "has gone. The agent covers until it is back"
        self._parent.tell(f"The device in seat {self._player.part} {state}.")
