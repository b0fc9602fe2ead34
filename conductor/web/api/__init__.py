"""The HTTP routes, for what is too large or too slow for the WebSocket.

All but `joining` are only for a browser that is connected. This module has what they share: who asks, what they
upload, and how they are answered.
"""

import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from aiohttp import web
from pydantic_core import to_json

from conductor.web.clients import WebClient, player_id
from conductor.web.protocol import sentence
from conductor.web.state import STATE, WebState
from scores.errors import InputError
from scores.files import why_not_written
from scores.limits import MEGABYTE
from scores.text import without_overrides
from shared_state.messages.commands import Refusal
from shared_state.network.admission import check_teacher

CHUNK_BYTES = 1 << 16
LONGEST_NAME = 120


def sender_of(request: web.Request) -> WebClient:
    secret = request.headers.get("Authorization", "").removeprefix("Bearer ")
    client = request.app[STATE].page.clients.find(player_id(secret)) if secret.isascii() else None
    if client is None:
        raise web.HTTPUnauthorized(text="You need an invitation, and a connection to the orchestra.")
    return client


def client_of(request: web.Request) -> WebClient:
    """The sender, if they have not asked too often."""
    client = sender_of(request)
    if not client.request_limit.spend(1, request.app[STATE].page.ensemble.now()):
        raise web.HTTPTooManyRequests(text="Too many requests. Wait a moment.")
    return client


def teachers_state(request: web.Request) -> WebState:
    """The server's state, for the teacher. A pupil gets status 403."""
    try:
        check_teacher(client_of(request).sender)
    except Refusal as refusal:
        raise web.HTTPForbidden(text=sentence(refusal)) from refusal
    return request.app[STATE]


def steering_state(request: web.Request) -> WebState:
    """As `teachers_state`, but also for a pupil who may steer the orchestra."""
    state = request.app[STATE]
    if not state.rules.may_steer(client_of(request).id):
        raise web.HTTPForbidden(text="Only the teacher can do that, or a pupil who is alone in a seat.")
    return state


def json_response(value: object) -> web.Response:
    """Also of dataclasses and models."""
    return web.json_response(text=without_overrides(to_json(value).decode()))


def csv_response(text: str) -> web.Response:
    """Without a byte order mark, a spreadsheet reads names in the computer's own code page."""
    return web.Response(text="\ufeff" + text, content_type="text/csv")


@dataclass(frozen=True)
class Upload:
    path: Path
    """Chosen by the server. Only the suffix comes from the sender."""
    name: str


@asynccontextmanager
async def upload(request: web.Request, limit_bytes: int) -> AsyncIterator[Upload]:
    """The request's body as a file that lasts for the block. Errors about it use the sender's name for it."""
    name = request.query.get("name", "")[-LONGEST_NAME:] or "The file"
    suffix = re.search(r"\.[A-Za-z0-9]{1,10}\Z", name)
    with TemporaryDirectory(dir=request.app[STATE].page.folder) as folder:
        path = Path(folder, f"upload{suffix[0].lower() if suffix else ''}")
        try:
            await _receive(request, path, limit_bytes, name)
            yield Upload(path, name)
        except ConnectionError:
            raise
        except OSError as error:
            raise web.HTTPBadRequest(text=f"{name}: its copy {why_not_written(error)}") from error
        except InputError as error:
            raise web.HTTPBadRequest(text=str(error).replace(str(path), name)) from error


async def _receive(request: web.Request, path: Path, limit_bytes: int, name: str) -> None:
    too_large = f"{name}: it is larger than the limit of {limit_bytes // MEGABYTE} MB. Save a piece of it."
    with path.open("wb") as file:
        async for chunk in request.content.iter_chunked(CHUNK_BYTES):
            if (size := max(file.tell() + len(chunk), request.content_length or 0)) > limit_bytes:
                raise web.HTTPRequestEntityTooLarge(limit_bytes, size, text=too_large)
            file.write(chunk)
