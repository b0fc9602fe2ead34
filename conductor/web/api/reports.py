"""One run and its report: reading it, hearing it, and "remember this run".

/api/reports/ID is of the last run, whether that is kept or not. /api/runs/ID is of the history.
"""

import asyncio
from dataclasses import dataclass

from aiohttp import MultipartWriter, web
from pydantic_core import to_json

from conductor.web.api import client_of, csv_response, json_response, sender_of, steering_state, teachers_state
from conductor.web.jobs import runs as jobs
from conductor.web.reports import report_card
from conductor.web.run_recorder import LatestAttempt
from conductor.web.state import STATE, WebState
from practice.playback import Excerpt
from practice.spreadsheet import spreadsheet_csv
from practice.store import plans, runs
from practice.store.runs import Attempt, KeptRun
from practice.verdict import Verdict
from shared_state.messages.commands import Refusal
from shared_state.messages.requests import KeptAs, Piece

_RUN = "/api/{kind:reports|runs}/{id:[0-9a-f]{1,16}}"
REMEMBERING = web.AppKey("remembering", asyncio.Lock)
routes = web.RouteTableDef()


@dataclass(frozen=True)
class _Requested:
    piece: Piece | KeptAs
    attempt: Attempt
    verdict: Verdict
    latest: LatestAttempt | None
    kept: KeptRun | None

    @property
    def kept_as(self) -> KeptAs | None:
        return self.piece.kept if isinstance(self.piece, Piece) else self.piece

    @property
    def remembered(self) -> bool:
        return any(each and each.remembered for each in (self.latest, self.kept))


@routes.post("/api/reports")
async def finish_run(request: web.Request) -> web.Response:
    if not await steering_state(request).reports.recorder.end_run():
        raise Refusal("nobody has played since the last reports.")
    return web.Response(text="The run is finished.")


@routes.get(_RUN)
async def send_report(request: web.Request) -> web.Response:
    run, store = await _requested(request), request.app[STATE].page.store
    if run.latest and run.latest.report:
        return web.Response(text=run.latest.report.html, content_type="text/html")
    return web.Response(
        text=await asyncio.to_thread(runs.report_of, store, request.match_info["id"]), content_type="text/html"
    )


@routes.get(_RUN + "/card")
async def send_card(request: web.Request) -> web.Response:
    run, url = await _requested(request), "{kind}/{id}".format_map(request.match_info)
    return json_response({"url": url} | report_card(run.attempt, run.kept_as, run.verdict, run.remembered))


@routes.get(_RUN + "/sound")
async def hear_take(request: web.Request) -> web.Response:
    run, page = await _requested(request), request.app[STATE].page
    start = jobs.ExcerptStart.model_validate(dict(request.query))
    async with sender_of(request).working:
        given = page.store, run.piece, run.attempt, run.verdict, start, page.soundfont
        return _excerpt_response(await page.workers.do(jobs.hear_take, *given))


@routes.get("/api/part/sound")
async def hear_part(request: web.Request) -> web.Response:
    client, page, query = client_of(request), request.app[STATE].page, dict(request.query)
    player, directions = page.ensemble.player(client.id), page.ensemble.table.directions
    if player is None or directions is None:
        raise Refusal("take a seat first.")
    instrument, start = query.pop("instrument", ""), jobs.ExcerptStart.model_validate(query)
    async with client.working:
        given = page.ensemble.require_piece().piece, player.parts, directions.options, instrument, start, page.soundfont
        return _excerpt_response(await page.workers.do(jobs.hear_part, *given))


@routes.post(_RUN + "/remember")
async def remember(request: web.Request) -> web.Response:
    state = steering_state(request)
    async with request.app[REMEMBERING]:
        takes = await _remember(state, await _requested(request))
    state.reports.send_to_all()
    return web.Response(
        text=f"The orchestra now plays by {'this run' if takes == 1 else f'{takes} runs of this part'}."
    )


@routes.delete("/api/runs/{id:[0-9a-f]{16}}")
async def delete_run(request: web.Request) -> web.Response:
    state, run_id = teachers_state(request), request.match_info["id"]
    await asyncio.to_thread(runs.delete_run, state.page.store, run_id)
    state.reports.drop(lambda latest: latest.run_id == run_id)
    state.reports.tell_of_change()
    return web.Response(text="Deleted.")


@routes.get("/api/class.csv")
async def class_csv(request: web.Request) -> web.Response:
    if not (table := teachers_state(request).reports.table):
        raise web.HTTPNotFound(text="There are no reports yet.")
    return csv_response(spreadsheet_csv(table))


@routes.get("/api/plan.json")
async def plan(request: web.Request) -> web.Response:
    if (text := teachers_state(request).lesson.plan) is None:
        raise web.HTTPNotFound(text="No run has been remembered yet.")
    return web.json_response(text=text)


@routes.delete("/api/plan.json")
async def set_plan_aside(request: web.Request) -> web.Response:
    await steering_state(request).lesson.set_plan_aside()
    return web.Response(text="The orchestra now plays as written.")


async def _remember(state: WebState, run: _Requested) -> int:
    """Add the take to its player's plan for the part, and have the orchestra play by that."""
    page, lesson, piece = state.page, state.lesson, state.page.ensemble.require_piece().piece
    if run.kept_as != piece.kept:
        raise Refusal("that run is of another piece, or of this one with other parts or repeats.")
    if run.remembered:
        raise Refusal("this run is remembered already.")
    parts = frozenset(run.attempt.parts)
    before = (
        await asyncio.to_thread(plans.plan_for, page.store, run.kept) if run.kept else lesson.unkept_plans.get(parts)
    )
    piece, text, takes = await page.workers.do(jobs.remember, piece, run.attempt, before)
    if run.kept:
        await asyncio.to_thread(plans.keep_plan, page.store, run.kept, text)
    await lesson.play_by(piece, text)
    lesson.unkept_plans[parts] = text
    if run.latest:
        run.latest.remembered = True
    return takes


async def _requested(request: web.Request) -> _Requested:
    """A pupil is told the same of another's run as of one that is not there."""
    client, state, name = client_of(request), request.app[STATE], request.match_info["id"]
    store, by_id = state.page.store, state.reports.by_id
    if request.match_info["kind"] == "reports":
        latest = by_id.get(int(name)) if name.isdecimal() else None
        run_id = latest.run_id if latest else None
    else:
        latest, run_id = next((each for each in by_id.values() if each.run_id == name), None), name
    kept = await asyncio.to_thread(runs.find_run, store, run_id) if run_id else None
    if latest and latest.report and (client.is_teacher or state.reports.is_for(client, latest)):
        return _Requested(latest.piece.piece, latest.attempt, latest.report.verdict, latest, kept)
    if kept and kept.id == name and (client.is_teacher or kept.pupil == state.roster.pupil_of(client)):
        return _Requested(
            kept.piece, kept.attempt, await asyncio.to_thread(runs.verdict_of, store, kept.id), None, kept
        )
    raise web.HTTPNotFound(text="That report is not there. A newer run may have taken its place.")


def _excerpt_response(excerpt: Excerpt) -> web.Response:
    """As a form, which a browser takes apart by itself."""
    about = {name: getattr(excerpt, name) for name in ("start_seconds", "length_seconds", "next_seconds", "places")}
    with MultipartWriter("form-data") as form:
        form.append(to_json(about).decode()).set_content_disposition("form-data", name="about")
        form.append(excerpt.flac).set_content_disposition("form-data", name="sound", filename="sound.flac")
    return web.Response(body=form)
