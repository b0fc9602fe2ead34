"""Engraved music, a page at a time."""

import asyncio
from collections.abc import Callable, Coroutine, Hashable
from dataclasses import asdict
from typing import Annotated, Any, TypeVar

from aiohttp import web
from pydantic import Field, NonNegativeInt

from conductor.web.api import client_of
from conductor.web.context import PageContext
from conductor.web.ensemble import LoadedPiece
from conductor.web.jobs import engraving as jobs
from conductor.web.state import STATE
from practice.engraving import Engraving, Layout
from scores.pupil_instruments import pupil_instrument
from shared_state.messages.base import Message, OtherParts, PartNumber, Text
from shared_state.messages.commands import Refusal

KEPT = 120  # results: for each stand of a class its sections' bars, the section that is played, and the next

Result = TypeVar("Result")


class SheetRequest(Message):
    part: PartNumber
    """0 for the full score."""
    also: OtherParts = ()
    width: Annotated[int, Field(ge=100, le=8000)]
    height: Annotated[int, Field(ge=100, le=20_000)]
    instrument: Text = ""
    section: NonNegativeInt | None = None
    """None for the whole piece."""

    @property
    def parts(self) -> tuple[int, ...]:
        return (self.part, *self.also) if self.part else (0,)


class EngravingCache:
    """The results that were last used. Stands that ask for the same share one."""

    def __init__(self) -> None:
        self._results: dict[tuple[str, Hashable], asyncio.Task[Any]] = {}

    async def sections(self, page: PageContext, loaded: LoadedPiece, parts: tuple[int, ...]) -> list[range]:
        if max(parts) > len(loaded.score.parts):
            raise Refusal(f"there is no part {max(parts)}.")
        return await self._shared((loaded.id, parts), lambda: page.engraver.do(jobs.sections, loaded.piece, parts))

    async def engraving(self, page: PageContext, sheet: SheetRequest) -> Engraving:
        loaded = page.ensemble.require_piece()
        sections = await self.sections(page, loaded, sheet.parts)
        if (sheet.section or 0) >= len(sections):
            raise web.HTTPNotFound(text="There is no such section.")
        bars = None if sheet.section is None else sections[sheet.section]
        layout = Layout(sheet.width, sheet.height, bars, pupil_instrument(sheet.instrument))
        pool = page.engraver if bars or len(sections) == 1 else page.workers  # a whole symphony holds up no stand
        return await self._shared((loaded.id, sheet), lambda: pool.do(jobs.engrave, loaded.piece, sheet.parts, layout))

    async def _shared(self, key: tuple[str, Hashable], work: Callable[[], Coroutine[Any, Any, Result]]) -> Result:
        job: asyncio.Task[Result] = self._results.pop(key) if key in self._results else asyncio.create_task(work())
        others = [(other, task) for other, task in self._results.items() if other[0] == key[0]]
        self._results = dict([*others, (key, job)][-KEPT:])
        try:
            return await asyncio.shield(job)
        except Exception:
            self._results.pop(key, None)
            raise


CACHE = web.AppKey("engravings", EngravingCache)
routes = web.RouteTableDef()


@routes.get("/api/sheet/sections")
async def list_sections(request: web.Request) -> web.Response:
    """The first written bar of each."""
    client, page = client_of(request), request.app[STATE].page
    async with client.engraving:
        sections = await request.app[CACHE].sections(page, page.ensemble.require_piece(), _sheet(request).parts)
    return web.json_response([bars.start for bars in sections])


@routes.get("/api/sheet")
async def index(request: web.Request) -> web.Response:
    engraving = await _asked_for(request)
    bars = [asdict(bar) for bar in engraving.bars]
    return _compressed(
        web.json_response({"page_count": len(engraving.pages), "warning": engraving.warning, "bars": bars})
    )


@routes.get("/api/sheet/{page:[0-9]{1,5}}")
async def send_page(request: web.Request) -> web.Response:
    engraving, number = await _asked_for(request), int(request.match_info["page"])
    if number >= len(engraving.pages):
        raise web.HTTPNotFound(text="There is no such page.")
    notes = [
        asdict(note) | {"offset_quarters": note.offset_quarters + note.swing_quarters}  # where the cursor meets it
        for note in engraving.notes
        if note.page == number
    ]
    return _compressed(web.json_response({"svg": engraving.pages[number], "notes": notes}))


def _sheet(request: web.Request) -> SheetRequest:
    also = [number for number in request.query.get("also", "").split(",") if number]
    return SheetRequest.model_validate({**request.query, "also": also})


async def _asked_for(request: web.Request) -> Engraving:
    async with client_of(request).engraving:  # so that no stand can fill the workers' queue
        return await request.app[CACHE].engraving(request.app[STATE].page, _sheet(request))


def _compressed(response: web.Response) -> web.Response:
    response.enable_compression()  # to a tenth, which matters when a class turns the page at once
    return response
