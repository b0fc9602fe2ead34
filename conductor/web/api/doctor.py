"""`ripieno doctor` for the desk."""

import asyncio
import subprocess
import sys

from aiohttp import web

from conductor.web.api import teachers_state
from shared_state.messages.commands import Refusal

CHECKING_SECONDS = 300.0  # the command gives up on each check by itself, long before this
CHECKING = web.AppKey("checking", asyncio.Lock)
routes = web.RouteTableDef()


@routes.post("/api/doctor")
async def check(request: web.Request) -> web.Response:
    """In a new process, because PortAudio sees only what was plugged in when it started, and may hang."""
    status = teachers_state(request).page.ensemble.table.status
    if request.app[CHECKING].locked():
        raise Refusal("a check is running already. Wait for it to end.")
    playing = status is not None and status.state == "playing"
    words = [sys.executable, "-P", "-m", "conductor", "doctor", "--json", *["--silent"] * playing]
    async with request.app[CHECKING]:
        try:
            done = await asyncio.to_thread(
                subprocess.run, words, stdin=subprocess.DEVNULL, capture_output=True, timeout=CHECKING_SECONDS
            )
            done.check_returncode()
        except subprocess.SubprocessError as error:
            raise Refusal("the check broke off. Run `ripieno doctor` in a terminal to see where.") from error
    return web.Response(body=done.stdout, content_type="application/json")
