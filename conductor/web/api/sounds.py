"""The instrument sounds: which bank is in use, and fetching a better one when the teacher asks."""

import asyncio
from dataclasses import dataclass

from aiohttp import web

from bridge.synth.banks import choose_bank
from bridge.synth.download import LICENCE, MUSESCORE_GENERAL, download
from conductor.web.api import teachers_state
from conductor.web.protocol import sentence
from scores.errors import InputError

routes = web.RouteTableDef()


@dataclass
class BankDownload:
    """It goes on in a thread, whichever desks come and go."""

    share: float | None = None
    """None unless it is under way."""
    problem: str | None = None
    done: bool = False
    abandoned: bool = False

    async def run(self) -> None:
        try:
            await asyncio.to_thread(download, MUSESCORE_GENERAL, self._advance)
            self.done = True
        except InputError as error:
            self.problem = sentence(error)
        except asyncio.CancelledError:
            self.abandoned = True
            raise
        finally:
            self.share = None

    def _advance(self, share: float) -> None:
        if self.abandoned:
            raise InputError("the download was stopped.")
        self.share = share


DOWNLOAD = web.AppKey("bank_download", BankDownload)


@routes.get("/api/sounds")
async def describe(request: web.Request) -> web.Response:
    state, fetching = teachers_state(request), request.app[DOWNLOAD]
    bank = await asyncio.to_thread(choose_bank, state.page.soundfont)
    offer = {
        "name": MUSESCORE_GENERAL.name,
        "megabytes": MUSESCORE_GENERAL.megabytes,
        "source": MUSESCORE_GENERAL.source,
        "licence": LICENCE.read_text(encoding="utf-8"),
    }
    return web.json_response(
        {
            "name": bank.name,
            "offer": offer if bank.origin == "built-in" else None,
            "share": fetching.share,
            "problem": fetching.problem,
            "downloaded": fetching.done,
        }
    )


@routes.post("/api/sounds")
async def begin_download(request: web.Request) -> web.Response:
    state, fetching = teachers_state(request), request.app[DOWNLOAD]
    if fetching.share is None:
        fetching.share, fetching.problem = 0.0, None
        state.page.spawn(fetching.run())
    return web.Response(text="Downloading.")
