"""The web server: its threads, its static files, and the checks and headers that apply to every request.

The event loop has a thread of its own. The main thread reads the bus, and hands it the messages in batches.
"""

import asyncio
import ipaddress
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from pydantic import ValidationError

from bridge.browser import BrowserSound
from conductor.runtime.site import Site
from conductor.web import channels
from conductor.web.api import doctor, groove, history, joining, library, reports, sheets, sounds
from conductor.web.protocol import sentence
from conductor.web.state import STATE, WebState
from scores.errors import InputError
from shared_state.bus import wire
from shared_state.bus.address import Address, BusError
from shared_state.bus.client import Client
from shared_state.messages.commands import Refusal
from shared_state.messages.directions import Directions
from shared_state.messages.gestures import Played
from shared_state.messages.heard import Heard
from shared_state.messages.level import InputLevel
from shared_state.messages.room import Room
from shared_state.messages.status import Status

INTERESTS: list[wire.Interest] = [Room, Directions, Status, Played, Heard, InputLevel, wire.SOUND, wire.TAPE]
LARGEST_BODY_BYTES = 64_000  # uploads are streamed, and have limits of their own
CLOSING_SECONDS = 7.0  # to keep a run that is still open, within the time that the host gives
STATIC_FOLDER = Path(__file__).with_name("static")
# Windows takes types from its registry, where scripts are often plain text, which browsers will not run.
CONTENT_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# Engraved pages and reports carry their own styles and fonts. No script runs but our files.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; font-src data:; media-src blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
    "Server": "Ripieno",
}


def serve(site: Site, address: Address, beat: Callable[[], None]) -> None:
    """Serve until SystemExit is raised. `beat` is called for as long as both threads are turning."""
    logging.getLogger("asyncio").setLevel(logging.ERROR)  # it warns of every phone that drops its connection
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    with Client(address, INTERESTS) as bus, _running_loop() as loop:
        state = asyncio.run_coroutine_threadsafe(_open(site, bus), loop).result()
        try:
            while True:
                time.sleep(state.poll_seconds)  # reading in batches spares a wake-up for every note
                loop.call_soon_threadsafe(beat)
                if frames := bus.receive_frames(0):
                    sounds = [
                        BrowserSound.from_bytes(f.removeprefix(wire.TAPE)) for f in frames if f.startswith(wire.TAPE)
                    ]
                    messages = bus.decode(frame for frame in frames if not frame.startswith(wire.TAPE))
                    loop.call_soon_threadsafe(state.receive, messages, sounds)
        finally:
            wait([asyncio.run_coroutine_threadsafe(state.close(), loop)], CLOSING_SECONDS)


@contextmanager
def _running_loop() -> Iterator[asyncio.AbstractEventLoop]:
    loop = asyncio.SelectorEventLoop()  # Windows' usual loop cannot watch the bus
    thread = threading.Thread(target=loop.run_forever, name="web", daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()


async def _open(site: Site, bus: Client) -> WebState:
    state = WebState(site, bus)
    state.receive(bus.receive(0), [])
    state.page.spawn(state.resume())
    await state.listeners.open(_application(state))
    return state


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A garbled or abandoned request is no news for the teacher's terminal."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError | ConnectionError))


def _application(state: WebState) -> web.Application:
    app = web.Application(middlewares=[_guard], client_max_size=LARGEST_BODY_BYTES)
    app[STATE] = state
    app[sheets.CACHE] = sheets.EngravingCache()
    app[groove.EDITOR] = groove.GrooveEditor()
    app[sounds.DOWNLOAD] = sounds.BankDownload()
    app[doctor.CHECKING] = asyncio.Lock()
    app[reports.REMEMBERING] = asyncio.Lock()
    app[channels.STREAMS] = {}
    app.on_response_prepare.append(_add_headers)
    app.add_routes(_static_routes())
    for module in (channels, library, sheets, reports, history, joining, groove, doctor, sounds):
        app.add_routes(module.routes)
    return app


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Refuse other sites' requests, and turn our own errors into text for the user."""
    if not _names_this_computer(request):
        raise web.HTTPMisdirectedRequest(text="Open the address that Ripieno gave you.")
    if request.headers.get("Origin") not in (None, f"{request.scheme}://{request.host}"):
        raise web.HTTPForbidden(text="Only Ripieno's own page may ask this.")
    try:
        return await handler(request)
    except (InputError, Refusal, BusError) as error:
        raise web.HTTPBadRequest(text=sentence(error)) from error
    except ValidationError as error:
        fault = error.errors()[0]
        raise web.HTTPBadRequest(text=f"{'.'.join(map(str, fault['loc'])) or 'Request'}: {fault['msg']}.") from error


async def _add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


def _names_this_computer(request: web.Request) -> bool:
    """Against DNS rebinding: a site that points its name at this computer still sends that name as `Host`."""
    try:
        host = request.url.host or ""
        own = socket.gethostname().lower().removesuffix(".local")
        return host in ("localhost", own, f"{own}.local") or bool(ipaddress.ip_address(host))
    except ValueError:
        return False


def _static_routes() -> list[web.RouteDef]:
    """Each file has a route of its own, so no path is ever built from a request."""
    files = {f"/static/{path.relative_to(STATIC_FOLDER).as_posix()}": path for path in STATIC_FOLDER.rglob("*")}
    files |= {"/": STATIC_FOLDER / "desk.html", "/stand": STATIC_FOLDER / "stand.html"}
    return [_file_route(url, path) for url, path in files.items() if path.suffix in CONTENT_TYPES]


def _file_route(url: str, path: Path) -> web.RouteDef:
    async def send(_request: web.Request) -> web.Response:
        return web.Response(body=path.read_bytes(), content_type=CONTENT_TYPES[path.suffix], charset="utf-8")

    return web.get(url, send)
