"""The two ways in which a browser's messages travel: a WebSocket or, where that is refused, plain requests.

Safari may accept a self-signed certificate for the page and still refuse its WebSocket, and so may a school's filter.
The browser then posts its hello to `/stream`, whose answer never ends, and posts all else to `/stream/say`. Both bodies
are runs of packets: a byte that is 1 for sound and 0 for text, a little-endian uint32 length, and the message.
"""

import asyncio
import struct
import time
from collections.abc import Iterator
from contextlib import closing, suppress

from aiohttp import WSMsgType, web

from conductor.web import protocol
from conductor.web.api import sender_of
from conductor.web.clients import WebClient
from conductor.web.protocol import encode, sentence
from conductor.web.session import BrowserSession
from conductor.web.state import STATE
from shared_state.messages.commands import Refusal

HELLO_SECONDS = 20.0
HEARTBEAT_SECONDS = 20.0
CHECK_SECONDS = 0.5  # between looks at whether a quiet stream's browser is still there
PACKET_HEADER = struct.Struct("<?I")

routes = web.RouteTableDef()
STREAMS = web.AppKey("streams", dict[WebClient, BrowserSession])


@routes.get("/socket")
async def serve_socket(request: web.Request) -> web.WebSocketResponse:
    state = request.app[STATE]
    socket = web.WebSocketResponse(max_msg_size=protocol.MAX_MESSAGE_BYTES, heartbeat=HEARTBEAT_SECONDS, compress=False)
    await socket.prepare(request)
    try:
        hello = protocol.Hello.model_validate_json(await socket.receive_str(timeout=HELLO_SECONDS))
        client = await state.admit(hello, request.secure)
    except Refusal as refusal:
        with suppress(ConnectionError):
            await socket.send_str(_dismissal(refusal))
    except (ValueError, TypeError, TimeoutError):
        state.dropped += 1
    else:
        with closing(BrowserSession(state, client)) as session:
            writing = asyncio.create_task(_write_socket(socket, client))
            try:
                async for message in socket:
                    if message.type in (WSMsgType.TEXT, WSMsgType.BINARY):
                        session.read(message.data)
            finally:
                writing.cancel()
    await socket.close()
    return socket


async def _write_socket(socket: web.WebSocketResponse, client: WebClient) -> None:
    with suppress(ConnectionError):
        while (message := await client.outbox.get()) is not None:
            await (socket.send_str(message) if isinstance(message, str) else socket.send_bytes(message))
    await socket.close()


@routes.post("/stream")
async def serve_stream(request: web.Request) -> web.StreamResponse:
    state, streams = request.app[STATE], request.app[STREAMS]
    try:
        client = await state.admit(protocol.Hello.model_validate_json(await request.read()), request.secure)
    except Refusal as refusal:
        return web.Response(body=_packet(_dismissal(refusal)))
    response = web.StreamResponse()
    with closing(BrowserSession(state, client)) as session, suppress(ConnectionError):
        streams[client] = session
        try:
            await response.prepare(request)
            while request.transport and time.monotonic() < session.heard_time + HEARTBEAT_SECONDS:
                with suppress(TimeoutError):
                    if (message := await asyncio.wait_for(client.outbox.get(), CHECK_SECONDS)) is None:
                        break
                    await response.write(_packet(message))
        finally:
            del streams[client]
    return response


@routes.post("/stream/say")
async def take_packets(request: web.Request) -> web.Response:
    client, body = sender_of(request), await request.read()
    if (session := request.app[STREAMS].get(client)) is None:
        raise web.HTTPUnauthorized(text="This page has no stream open.")
    try:
        for message in _messages_in(body):
            session.read(message)
    except (ValueError, struct.error):
        request.app[STATE].dropped += 1
    return web.Response(status=204)


def _dismissal(refusal: Refusal) -> str:
    """Whoever is refused, for any reason, can ask the teacher with the short code."""
    return encode("dismissal", text=sentence(refusal), can_ask=True)


def _packet(message: str | bytes) -> bytes:
    data = message.encode() if isinstance(message, str) else message
    return PACKET_HEADER.pack(isinstance(message, bytes), len(data)) + data


def _messages_in(body: bytes) -> Iterator[str | bytes]:
    end = 0
    while end < len(body):
        is_sound, size = PACKET_HEADER.unpack_from(body, end)
        end += PACKET_HEADER.size + size
        if size > protocol.MAX_MESSAGE_BYTES or end > len(body):
            raise ValueError("too large, or cut short")
        yield body[end - size : end] if is_sound else body[end - size : end].decode()
