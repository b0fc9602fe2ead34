"""Connects guest computers to the host's bus, through one encrypted socket.

All that comes in is authenticated, limited in size and rate, validated, and put to `admission`.
"""

from dataclasses import dataclass

import zmq
from pydantic_core import to_json

from shared_state.bus import wire
from shared_state.bus.address import Address
from shared_state.bus.client import Client
from shared_state.bus.sockets import (
    MOST_AT_ONCE,
    Context,
    drain_multipart,
    end_context,
    open_socket,
    readable,
    serve_securely,
    start_authenticator,
    try_send,
    wait,
)
from shared_state.bus.table import Table
from shared_state.messages.base import Message
from shared_state.messages.commands import Leave, Refusal
from shared_state.messages.directions import Directions
from shared_state.messages.gestures import Played
from shared_state.messages.requests import Answer, Dropped, Fetch, Request
from shared_state.messages.room import Room
from shared_state.messages.sounds import Hush
from shared_state.messages.status import Status
from shared_state.messages.timeline import Timeline
from shared_state.network import admission, protocol
from shared_state.network.admission import AccessRole, Sender
from shared_state.network.protocol import VERSION, Ping, Pong
from shared_state.rate_limit import RateLimit

LARGEST_BYTES = 64 * 1024
HANG_UP_BYTES = 1024 * 1024  # ZeroMQ ends the connection of one who sends this much, before we ever see it
MESSAGES_A_SECOND = {AccessRole.PLAYER: 400.0, AccessRole.AGENTS: 10_000.0}  # a microphone sends 100
REQUEST_COST, FETCH_COST = 10, 200  # in messages: a request makes work for the host, and a score is large
BYTES_A_MESSAGE = 1024  # a larger one counts as several
BURST_SECONDS = 2.0
MOST_GUESTS = 100
AWAY_SECONDS = 1.5  # nothing more is queued for a guest who is silent this long
FORGOTTEN_SECONDS = protocol.PATIENCE_SECONDS + 10  # by then they have given up too
UPKEEP_SECONDS = 0.25
FAREWELL_SECONDS = 2.0
STATUS_SECONDS = 0.25  # between statuses to guests: each is large, and is only displayed


@dataclass
class _GuestConnection:
    sender: Sender
    heard_time: float
    rate_limit: RateLimit
    topics: tuple[bytes, ...] = ()
    was_away: bool = True
    """Messages to and from them may have been lost. A new guest may be the last gateway's, so it counts as away."""


class Gateway:
    def __init__(self, address: Address, players_secret: str, agents_secret: str) -> None:
        self._context: Context = zmq.Context()
        start_authenticator(self._context, {players_secret: AccessRole.PLAYER, agents_secret: AccessRole.AGENTS})
        self._socket = open_socket(self._context, zmq.ROUTER)
        serve_securely(self._socket, players_secret)
        self._socket.maxmsgsize = HANG_UP_BYTES
        self._socket.rcvhwm, self._socket.sndhwm = 100, 4000  # the latter has room for the slices of any score
        self._socket.router_handover = True  # a guest who reconnects is the same guest
        self._socket.heartbeat_ivl, self._socket.heartbeat_timeout = 5_000, 20_000
        # All that guests may read. They never get the host's address, with which they could read more.
        self._client = Client(address, [Room, Directions, Status, Timeline, Played, wire.SOUND])
        self._host = self._client.open(zmq.DEALER, address.requests)
        self._table = Table()
        self._table.update(each for each in self._client.receive(0) if isinstance(each, Room | Directions))
        self._guests: dict[bytes, _GuestConnection] = {}
        self._dropped = 0
        self._upkeep_time = self._status_time = 0.0

    def bind(self, host: str, port: int) -> None:
        """Raises OSError."""
        try:
            self._socket.bind(f"tcp://{host}:{port}")
        except zmq.ZMQError as error:
            raise OSError(error.errno, zmq.strerror(error.errno or 0)) from error

    def turn(self) -> None:
        """Wait briefly for traffic, and relay it both ways. Call it in a loop."""
        for frame in self._client.receive_frames(UPKEEP_SECONDS, also=[self._socket, self._host]):
            self._relay_to_guests(frame)
        for routing_id, *envelope, answer in drain_multipart(self._host):
            if routing_id in self._guests:
                self._answer(routing_id, envelope, answer)
        for _ in range(MOST_AT_ONCE):
            if not readable(self._socket):
                break
            frames = self._socket.recv_multipart(copy=False)
            role = AccessRole(str(frames[-1].get("User-Id")))  # set by ZAP, from the secret that was shown
            self._receive(frames[0].bytes, role, [frame.bytes for frame in frames[1:]])
        if self._client.now() >= self._upkeep_time:
            self._upkeep(self._client.now())

    def close(self, reason: str | None) -> None:
        if reason and self._guests:
            self._say_farewell(reason)
        self._socket.close()
        self._client.close()
        end_context(self._context)

    def _say_farewell(self, reason: str) -> None:
        """Then wait for silence: closing with unread data would reset the connection, and the reason would be lost."""
        for routing_id in self._guests:
            self._send(routing_id, protocol.FAREWELL, reason.encode())
        deadline = self._client.now() + FAREWELL_SECONDS
        while self._client.now() < deadline and wait([self._socket], 3 * protocol.PING_SECONDS):
            drain_multipart(self._socket)

    def _send(self, routing_id: bytes, *frames: bytes) -> None:
        try_send(self._socket, [routing_id, VERSION, *frames])  # a ROUTER drops what a slow guest has no room for

    def _answer(self, routing_id: bytes, envelope: list[bytes], answer: bytes) -> None:
        for start in range(0, len(answer), protocol.SLICE_BYTES):
            piece = answer[start : start + protocol.SLICE_BYTES]
            self._send(routing_id, protocol.ANSWER, *envelope, b"%d" % start, b"%d" % len(answer), piece)

    def _relay_to_guests(self, frame: bytes) -> None:
        if frame.startswith((wire.ROOM, wire.DIRECTIONS)):
            self._table.update(self._client.decode([frame]))
        now = self._client.now()
        if frame.startswith(wire.STATUS):
            if now < self._status_time:
                return
            self._status_time = now + STATUS_SECONDS
        recently = now - AWAY_SECONDS
        for routing_id, guest in self._guests.items():
            if guest.heard_time > recently and frame.startswith(guest.topics):
                self._send(routing_id, protocol.TELL, frame)

    def _receive(self, routing_id: bytes, role: AccessRole, frames: list[bytes]) -> None:
        now, size = self._client.now(), sum(map(len, frames))
        try:
            guest = self._admit(routing_id, role, frames[0], now)
            if size > LARGEST_BYTES or not guest.rate_limit.spend(1 + size // BYTES_A_MESSAGE, now):
                raise ValueError("too large or too frequent")
            match frames[1:]:
                case [protocol.PING, body]:
                    self._answer_ping(routing_id, guest, Ping.model_validate_json(body), now)
                case [protocol.TELL, frame]:
                    self._publish(guest, frame, now)
                case [protocol.ASK, *envelope, body] if len(envelope) <= 2:
                    self._ask(routing_id, guest, envelope, wire.decode_request(body), now)
                case _:
                    raise ValueError("no such verb")
        except Refusal as refusal:
            self._send(routing_id, protocol.FAREWELL, str(refusal).encode())
        except ValueError:
            self._dropped += 1

    def _admit(self, routing_id: bytes, role: AccessRole, version: bytes, now: float) -> _GuestConnection:
        if advice := protocol.mismatch(VERSION, version):
            raise Refusal(advice)
        guest = self._guests.get(routing_id)
        if guest is None:
            sender = Sender(protocol.guest_id(routing_id), role)
            admission.check_entry(sender, self._table, returning=False, others=len(self._guests), capacity=MOST_GUESTS)
            guest = self._guests[routing_id] = _GuestConnection(
                sender, now, RateLimit(MESSAGES_A_SECOND[role], BURST_SECONDS)
            )
        admission.check_not_removed(guest.sender, self._table)
        if guest.sender.role != role:
            raise ValueError("another guest's routing id")
        guest.was_away |= now - guest.heard_time >= AWAY_SECONDS
        guest.heard_time = now
        return guest

    def _answer_ping(self, routing_id: bytes, guest: _GuestConnection, ping: Ping, now: float) -> None:
        self._send(routing_id, protocol.PONG, to_json(Pong(sent=ping.sent, host_time=now)))
        before, guest.topics = guest.topics, tuple(topic.encode() for topic in ping.topics)
        for frame in self._table.snapshot() if guest.topics != before else ():
            if frame.startswith(guest.topics) and not frame.startswith(before):
                self._send(routing_id, protocol.TELL, frame)
        if guest.was_away:
            guest.was_away = False
            self._release_keys(routing_id, guest, now)

    def _release_keys(self, routing_id: bytes, guest: _GuestConnection, now: float) -> None:
        """A note that ended during a break would sound on: the guest's own here, and everyone else's there."""
        players = self._table.directions.players if self._table.directions else ()
        hushes = [(player.id, Hush(part=player.part, time=now, player=player.id)) for player in players]
        hushes += [(post.guest, Hush(part=post.part, time=now)) for post in self._table.room.posts]
        for owner, hush in hushes:
            if owner == guest.sender.id:
                self._client.publish(hush)
            elif (frame := wire.encode([hush])[0]).startswith(guest.topics):
                self._send(routing_id, protocol.TELL, frame)

    def _publish(self, guest: _GuestConnection, frame: bytes, now: float) -> None:
        messages = wire.decode(frame)
        allowed = [message for message in messages if admission.may_publish(guest.sender, message, self._table, now)]
        self._client.publish(*allowed)
        # Two refusals are normal, and not counted: agents' notes before their claim, and heartbeats after a seat.
        if guest.sender.role is AccessRole.PLAYER:
            self._dropped += sum(each not in allowed and not _is_heartbeat(each) for each in messages)

    def _ask(
        self, routing_id: bytes, guest: _GuestConnection, envelope: list[bytes], request: Request, now: float
    ) -> None:
        try:
            if not guest.rate_limit.spend(FETCH_COST if isinstance(request, Fetch) else REQUEST_COST, now):
                raise Refusal("too many requests. Wait a moment.")
            try_send(self._host, [routing_id, *envelope, to_json(admission.permitted(guest.sender, request))])
        except Refusal as refusal:
            self._dropped += 1
            self._answer(routing_id, envelope, to_json(Answer(refusal=str(refusal))))

    def _upkeep(self, now: float) -> None:
        self._upkeep_time = now + UPKEEP_SECONDS
        for routing_id, guest in list(self._guests.items()):
            if now - guest.heard_time > FORGOTTEN_SECONDS:
                del self._guests[routing_id]
                try_send(self._host, [b"", to_json(Leave(player=guest.sender.id))])
        if self._dropped and try_send(self._host, [b"", to_json(Dropped(count=self._dropped))]):
            self._dropped = 0


def _is_heartbeat(message: Message) -> bool:
    return isinstance(message, Played) and not message.gestures
