"""ZeroMQ sockets with safe settings, and waiting for them to the microsecond."""

import select
import threading
from collections.abc import Sequence

import zmq

from shared_state.clock import local_seconds

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]

MOST_AT_ONCE = 500  # frames read in one go, so that a flood cannot keep a loop from its timers
ENDING_SECONDS = 1.0
_EVENTS, _FD, _POLLIN, _NOBLOCK = zmq.EVENTS, zmq.FD, int(zmq.POLLIN), int(zmq.NOBLOCK)


def open_socket(context: Context, kind: int) -> Socket:
    socket = context.socket(kind)
    socket.linger = 0
    return socket


def end_context(context: Context) -> None:
    """ZeroMQ would wait for ever for a socket that Ctrl-C left open, between its making and its `with`."""
    thread = threading.Thread(target=context.term, name="ending", daemon=True)
    thread.start()
    thread.join(ENDING_SECONDS)


def readable(socket: Socket) -> bool:
    return bool(int(socket.get(_EVENTS)) & _POLLIN)


def wait(sockets: Sequence[Socket], timeout_seconds: float) -> bool:
    """Until one is readable. `zmq.poll` would round the time to whole milliseconds."""
    deadline = local_seconds() + timeout_seconds
    while not any(map(readable, sockets)):
        remaining = deadline - local_seconds()
        if remaining <= 0 or not select.select([int(socket.get(_FD)) for socket in sockets], [], [], remaining)[0]:
            return False
    return True


def drain(socket: Socket) -> list[bytes]:
    frames: list[bytes] = []
    while len(frames) < MOST_AT_ONCE and readable(socket):
        frames.append(socket.recv())
    return frames


def drain_multipart(socket: Socket) -> list[list[bytes]]:
    messages: list[list[bytes]] = []
    while len(messages) < MOST_AT_ONCE and readable(socket):
        messages.append(socket.recv_multipart())
    return messages


def offer(socket: Socket, frames: Sequence[bytes]) -> bool:
    """Send without ever waiting for a peer that is slow or away."""
    try:
        socket.send_multipart(frames, _NOBLOCK)
    except zmq.Again:
        return False
    return True
