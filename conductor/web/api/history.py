"""The history: a pupil's progress, the class, the pupils themselves, tasks, and recordings from home."""

import asyncio
import os
from dataclasses import asdict
from functools import partial
from typing import Annotated

from aiohttp import web
from pydantic import Field, PositiveInt

from conductor.runtime.attempts import part_name
from conductor.transport import rules
from conductor.web.api import client_of, csv_response, json_response, teachers_state, upload
from conductor.web.clients import WebClient
from conductor.web.jobs import runs as jobs
from conductor.web.protocol import encode
from conductor.web.run_recorder import LatestAttempt
from conductor.web.state import STATE, WebState
from conductor.web.worker_pool import with_warnings
from practice.store import plans, progress, pupils, runs, tasks
from practice.store.runs import Attempt
from scores.limits import MEGABYTE
from scores.lookup import bars_label, find_bar, find_parts
from shared_state.messages.base import PODIUM, Message, Text
from shared_state.messages.commands import Refusal

LARGEST_RECORDING_BYTES = 250 * MEGABYTE
_PUPIL = "/api/pupils/{id:[0-9a-f]{16}}"
routes = web.RouteTableDef()


class ProgressQuery(Message):
    piece: Text = ""
    pupil: Text = ""
    """Only the teacher names one."""
    skip: Annotated[int, Field(ge=0, le=10**9)] = 0


class PupilName(Message):
    name: Text


class OtherPupil(Message):
    into: Text


class NewTask(Message):
    first: Text | PositiveInt
    last: Text | PositiveInt
    bpm: Annotated[int, Field(ge=10, le=500)]


@routes.get("/api/progress")
async def own_progress(request: web.Request) -> web.Response:
    client, state, query = client_of(request), request.app[STATE], ProgressQuery.model_validate(dict(request.query))
    pupil = query.pupil if client.is_teacher and query.pupil else state.roster.pupil_of(client)
    piece = query.piece or (state.lesson.kept.id if state.lesson.kept else "")
    return json_response(
        await asyncio.to_thread(progress.progress_of, state.page.store, pupil or "", piece, query.skip)
    )


@routes.get("/api/class")
async def class_view(request: web.Request) -> web.Response:
    store = teachers_state(request).page.store
    return json_response(await asyncio.to_thread(progress.class_view, store, request.query.get("piece") or None))


@routes.get("/api/history.csv")
async def history_csv(request: web.Request) -> web.Response:
    store = teachers_state(request).page.store
    return csv_response(await asyncio.to_thread(progress.history_csv, store, request.query.get("piece") or None))


@routes.post(_PUPIL + "/rename")
async def rename_pupil(request: web.Request) -> web.Response:
    state = teachers_state(request)
    await state.roster.rename(request.match_info["id"], PupilName.model_validate_json(await request.read()).name)
    state.reports.tell_of_change()
    return web.Response(text="Renamed.")


@routes.post(_PUPIL + "/merge")
async def merge_pupils(request: web.Request) -> web.Response:
    state, pupil = teachers_state(request), request.match_info["id"]
    into = OtherPupil.model_validate_json(await request.read()).into
    await state.roster.merge(pupil, into)
    for latest in state.reports.by_id.values():
        latest.pupil = into if latest.pupil == pupil else latest.pupil
    state.reports.tell_of_change()
    return web.Response(text="They are now one pupil.")


@routes.delete(_PUPIL)
async def delete_pupil(request: web.Request) -> web.Response:
    state, pupil = teachers_state(request), request.match_info["id"]
    await state.roster.delete(pupil)
    state.reports.drop(lambda latest: latest.pupil == pupil)
    state.reports.tell_of_change()
    kept = state.lesson.kept
    if kept and state.lesson.plan and not await asyncio.to_thread(plans.plan_in_use, state.page.store, kept):
        await state.lesson.set_plan_aside()  # it was theirs
    return web.Response(text="Deleted.")


@routes.delete("/api/stored-sound")
async def delete_sounds(request: web.Request) -> web.Response:
    count = await asyncio.to_thread(runs.delete_sounds, teachers_state(request).page.store)
    return web.Response(text=f"The sound of {count} run{'s' * (count != 1)} is deleted.")


@routes.get("/api/tasks")
async def list_tasks(request: web.Request) -> web.Response:
    """A pupil is told only whether they have done each themselves."""
    client, state = client_of(request), request.app[STATE]
    piece = request.query.get("piece") or (state.lesson.kept.id if state.lesson.kept else "")
    own = state.roster.pupil_of(client)
    return json_response(
        [
            asdict(task) | {"done": task.done if client.is_teacher else {}, "is_done": own in task.done}
            for task in await asyncio.to_thread(tasks.tasks_of, state.page.store, piece)
        ]
    )


@routes.post("/api/tasks")
async def add_task(request: web.Request) -> web.Response:
    state = teachers_state(request)
    task, loaded = NewTask.model_validate_json(await request.read()), state.page.ensemble.require_piece()
    if loaded.piece.kept is None:
        raise Refusal("a task needs a piece of the library. Open this one under Scores.")
    rules.span(loaded.score, task.first, task.last)
    first, last = sorted(find_bar(loaded.score, bar).number for bar in (task.first, task.last))
    label = bars_label(loaded.score, first, last)
    await asyncio.to_thread(tasks.add_task, state.page.store, loaded.piece.kept.id, first, last, label, task.bpm)
    state.reports.tell_of_change()
    return web.Response(text="The task is set.")


@routes.delete("/api/tasks/{id:[0-9a-f]{16}}")
async def remove_task(request: web.Request) -> web.Response:
    state = teachers_state(request)
    await asyncio.to_thread(tasks.remove_task, state.page.store, request.match_info["id"])
    state.reports.tell_of_change()
    return web.Response(text="Removed.")


@routes.post("/api/recordings")
async def receive_recording(request: web.Request) -> web.Response:
    """Of the piece on the desk. The answer waits for the report, and names it."""
    client, state = client_of(request), request.app[STATE]
    page, loaded = state.page, state.page.ensemble.require_piece()
    name, pupil, parts = await _whose(request, state, client)
    async with client.working, upload(request, LARGEST_RECORDING_BYTES) as file:
        job = partial(jobs.split_recording, file.path, state.reports.recorder.folder / os.urandom(8).hex())
        (source, take, sound), warnings = await page.workers.do(with_warnings, job)
    for text in warnings:
        client.send(encode("notice", text=text.replace(str(file.path), file.name)))
    is_own = "part" not in request.query
    instrument = state.roster.pupils[client.id].instrument if is_own and pupil else ""
    attempt = Attempt(name, parts, part_name(loaded.score, parts), source, take, None, sound, instrument)
    latest = LatestAttempt(attempt, loaded, client.id if is_own else "", pupil)
    await asyncio.to_thread(state.reports.recorder.keep, latest, state.rules.chosen.keep_sound)
    state.reports.drop(lambda other: other.attempt.accompaniment is None and _owner(other) == _owner(latest))
    number = state.reports.add(latest)
    await state.reports.write()
    if latest.problem:
        raise Refusal(latest.problem)
    return json_response({"url": f"reports/{number}", "kept": latest.run_id is not None})


async def _whose(request: web.Request, state: WebState, client: WebClient) -> tuple[str, str | None, tuple[int, ...]]:
    """The player's name, id if known, and parts. The teacher names them, and a pupil has a seat."""
    query, page = request.query, state.page
    if "part" in query:
        teachers_state(request)
        parts, pupil = find_parts(page.ensemble.require_piece().score, query["part"]), query.get("pupil") or None
        name = await asyncio.to_thread(pupils.name_of, page.store, pupil) if pupil else query.get("player", "").strip()
        return name[: pupils.LONGEST_NAME] or pupils.NAMELESS, pupil, parts
    if (player := page.ensemble.player(client.id)) is None or player.part == PODIUM:
        raise Refusal("take a seat first, so that it is known which part the recording is of.")
    return player.name or pupils.NAMELESS, state.roster.pupil_of(client), player.parts


def _owner(latest: LatestAttempt) -> str:
    return latest.pupil or latest.player or latest.attempt.name
