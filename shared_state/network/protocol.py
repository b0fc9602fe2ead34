"""What passes between an uplink and the gateway: [VERSION, verb, ...] on one encrypted connection.

    guest                            host
    PING, Ping                       PONG, Pong
    TELL, frame                      TELL, frame
    ASK, envelope..., request        ANSWER, envelope..., start, size, slice
                                     FAREWELL, reason

An answer comes in slices, for while one long message is on its way, a slow network looks like a dead one.
Every version must keep the first frame and FAREWELL, so that any two can say that they differ.
"""

import hashlib
from typing import Annotated

from pydantic import Field

from shared_state.bus.wire import PROTOCOL
from shared_state.messages.base import Message

VERSION = b"ripieno/%d" % PROTOCOL
PING, PONG, TELL, ASK, ANSWER, FAREWELL = b"ping", b"pong", b"tell", b"ask", b"answer", b"farewell"
PLAYER, AGENTS = "player", "agents"
"""The roles that invitations give."""

SLICE_BYTES = 16 * 1024
PING_SECONDS = 0.1
PATIENCE_SECONDS = 30.0  # of silence, after which a guest gives up on the host
ENDED = "the host has ended the ensemble."


class Ping(Message):
    """It repeats the guest's subscriptions, so that they outlast a lost connection."""

    sent: float
    topics: Annotated[tuple[Annotated[str, Field(max_length=32)], ...], Field(max_length=512)]


class Pong(Message):
    sent: float
    host_time: float


def guest_id(ticket: bytes) -> str:
    """A guest's public name. The ticket, their connection's routing id, is known only to them and the gateway."""
    return "guest-" + hashlib.sha256(ticket).hexdigest()[:16]
