"""What the desk chooses from: the library's pieces, and the host's devices. Also everything in one file."""

import asyncio
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from aiohttp import web

from conductor.web.api import CHUNK_BYTES, json_response, steering_state, teachers_state, upload
from conductor.web.jobs import pieces as jobs
from conductor.web.state import WebState
from practice.store import pieces
from practice.store.archive import export_all, import_all
from scores.limits import MEGABYTE, NOTATION_BYTES
from scores.repertoire import built_in, repertoire
from shared_state.messages.base import Message, Text
from shared_state.messages.commands import Refusal
from shared_state.messages.requests import Load, ScoreOptions

LARGEST_IMPORT_BYTES = 50_000 * MEGABYTE
_PIECE = "/api/library/{id:[a-z0-9-]{1,64}}"
routes = web.RouteTableDef()


class NewTitle(Message):
    title: Text


@routes.get("/api/library")
async def list_pieces(request: web.Request) -> web.Response:
    store, search = steering_state(request).page.store, request.query.get("search", "")
    return json_response(await asyncio.to_thread(pieces.list_pieces, store, search))


@routes.post("/api/library")
async def add_piece(request: web.Request) -> web.Response:
    return await _open_upload(request, teachers_state(request), None)


@routes.post(_PIECE + "/open")
async def open_piece(request: web.Request) -> web.Response:
    """With no query, by the options that it last had."""
    state = teachers_state(request) if request.query else steering_state(request)
    await state.lesson.open(request.match_info["id"], _score_options(request) if request.query else None)
    return web.Response(text="Loaded.")


@routes.post(_PIECE + "/rename")
async def rename_piece(request: web.Request) -> web.Response:
    state, piece_id = teachers_state(request), request.match_info["id"]
    title = NewTitle.model_validate_json(await request.read()).title
    await asyncio.to_thread(pieces.rename_piece, state.page.store, piece_id, title)
    state.lesson.rename(piece_id, await asyncio.to_thread(pieces.title_of, state.page.store, piece_id))
    return web.Response(text="Renamed.")


@routes.delete(_PIECE)
async def remove_piece(request: web.Request) -> web.Response:
    state, piece_id = teachers_state(request), request.match_info["id"]
    if state.lesson.kept and state.lesson.kept.id == piece_id:
        raise Refusal("this piece is on the stands. Open another one first.")
    await asyncio.to_thread(pieces.remove_piece, state.page.store, piece_id)
    return web.Response(text="Removed.")


@routes.get(_PIECE + "/text")
async def tune_text(request: web.Request) -> web.Response:
    teachers_state(request)
    if not (entry := built_in(request.match_info["id"])) or not entry.model_written:
        raise web.HTTPNotFound(text="Only the built-in arrangements have a text.")
    return web.Response(text=Path(entry.source).read_text(encoding="utf-8"))


@routes.get("/api/export")
async def send_everything(request: web.Request) -> web.StreamResponse:
    state = teachers_state(request)
    await state.lesson.flush()
    with TemporaryDirectory(dir=state.page.folder) as folder:
        path = Path(folder, "export.zip")
        await state.page.workers.do(export_all, state.page.store, path)
        response = web.StreamResponse(headers={"Content-Type": "application/zip"})
        response.content_length = path.stat().st_size
        await response.prepare(request)
        with path.open("rb") as file:
            while chunk := file.read(CHUNK_BYTES):
                await response.write(chunk)
    return response


@routes.post("/api/import")
async def receive_everything(request: web.Request) -> web.Response:
    state = teachers_state(request)
    async with upload(request, LARGEST_IMPORT_BYTES) as file:
        added = await state.page.workers.do(import_all, state.page.store, file.path)
    state.reports.tell_of_change()
    return web.Response(text=added.in_words())


@routes.get("/api/repertoire")
async def list_repertoire(request: web.Request) -> web.Response:
    teachers_state(request)
    return web.json_response([asdict(entry) | {"work": entry.work} for entry in repertoire()])


@routes.post("/api/repertoire/{index:[0-9]{1,3}}")
async def load_entry(request: web.Request) -> web.Response:
    state, index = teachers_state(request), int(request.match_info["index"])
    if index >= len(repertoire()):
        raise web.HTTPNotFound(text="There is no such piece in the list.")
    await state.lesson.open(repertoire()[index].id, _score_options(request).model_copy(update={"movement": None}))
    return web.Response(text="Loaded.")


@routes.post("/api/score")
async def load_upload(request: web.Request) -> web.Response:
    return await _open_upload(request, teachers_state(request), _score_options(request))


@routes.post("/api/arrange")
async def arrange(request: web.Request) -> web.Response:
    """Load the present piece again, with its staves or voices split or its chords played."""
    state, options = teachers_state(request), _score_options(request)
    piece = state.page.ensemble.require_piece().piece
    if piece.kept:
        added = options.model_dump(include={"split_staves", "split_voices", "chords"}, exclude_defaults=True)
        await state.lesson.open(piece.kept.id, piece.kept.options.model_copy(update=added))
    else:
        await state.page.ensemble.ask(Load(piece=await state.page.workers.do(jobs.rearrange, piece, options)))
    return web.Response(text="Loaded.")


@routes.get("/api/devices")
async def list_devices(request: web.Request) -> web.Response:
    return web.json_response(list((await teachers_state(request).page.host_inputs.refresh()).items()))


async def _open_upload(request: web.Request, state: WebState, options: ScoreOptions | None) -> web.Response:
    async with upload(request, NOTATION_BYTES) as score:
        await state.lesson.open_file(score.path, score.name.rpartition(".")[0] or score.name, options)
    return web.Response(text="Loaded.")


def _score_options(request: web.Request) -> ScoreOptions:
    return ScoreOptions.model_validate({key: value for key, value in request.query.items() if key != "name"})
