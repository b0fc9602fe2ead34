"""The desk's groove: a take and a pattern, and candidate settings to compare by ear."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from aiohttp import web

from conductor.web.api import client_of, teachers_state, upload
from conductor.web.jobs import groove as jobs
from conductor.web.protocol import encode
from conductor.web.state import WebState
from conductor.web.worker_pool import with_warnings
from practice.groove.example import example_project
from practice.groove.project import Candidate, Project, open_project
from practice.groove.settings import GrooveSettings
from practice.stored import StoredModel
from scores.errors import InputError
from scores.limits import MEGABYTE
from shared_state.messages.commands import Refusal

LARGEST_BYTES = {"take": 250 * MEGABYTE, "pattern": 2 * MEGABYTE, "project": 10 * MEGABYTE}
MOST_CANDIDATES = 50


class CandidateName(StoredModel):
    name: str


@dataclass
class GrooveEditor:
    """The groove project that is open on the desk."""

    project: Project | None = None
    files: dict[str, tuple[Path, str]] = field(default_factory=dict)
    """The take and the pattern, each with its sender's name for it, until both are here."""

    def current(self) -> Project:
        if self.project is None:
            raise Refusal("choose a take and a pattern first.")
        return self.project

    def summary(self) -> web.Response:
        project, names = self.project, {role: name for role, (_, name) in self.files.items()}
        if project is None:
            return web.json_response({"names": names, "candidates": [], "settings": None})
        return web.json_response(
            {
                "names": {"take": project.take_name, "pattern": project.pattern_name},
                "candidates": [candidate.model_dump(mode="json") for candidate in project.candidates],
                "settings": project.settings().model_dump(mode="json"),
            }
        )

    async def assemble(self, state: WebState, newest: str) -> list[str]:
        """Returns the warnings about the take."""
        take, take_name = self.files["take"]
        try:
            job = partial(jobs.new_groove, take, take_name, *self.files["pattern"])
            self.project, warnings = await state.page.workers.do(with_warnings, job)
        except InputError as error:
            text = str(error)
            for path, name in self.files.values():
                text = text.replace(str(path), name)
            faulty = next((role for role, (path, _) in self.files.items() if str(path) in str(error)), newest)
            del self.files[faulty]
            raise web.HTTPBadRequest(text=text) from error
        return [text.replace(str(take), take_name) for text in warnings]


EDITOR = web.AppKey("editor", GrooveEditor)
routes = web.RouteTableDef()


@routes.get("/api/groove")
async def summary(request: web.Request) -> web.Response:
    teachers_state(request)
    return request.app[EDITOR].summary()


@routes.post("/api/groove/{role:take|pattern}")
async def receive_file(request: web.Request) -> web.Response:
    state, editor, role = teachers_state(request), request.app[EDITOR], request.match_info["role"]
    warnings: list[str] = []
    async with upload(request, LARGEST_BYTES[role]) as file:
        if editor.project:
            job = partial(jobs.replace_groove_file, editor.project, role, file.path, file.name)
            editor.project, warnings = await state.page.workers.do(with_warnings, job)
            warnings = [text.replace(str(file.path), file.name) for text in warnings]
        else:
            editor.files[role] = file.path.replace(state.page.folder / f"groove-{role}{file.path.suffix}"), file.name
    if editor.project is None and len(editor.files) == 2:
        warnings = await editor.assemble(state, role)
    for text in warnings:
        client_of(request).send(encode("notice", text=text))
    return editor.summary()


@routes.post("/api/groove/project")
async def receive_project(request: web.Request) -> web.Response:
    state, editor = teachers_state(request), request.app[EDITOR]
    async with upload(request, LARGEST_BYTES["project"]) as file:
        editor.project = await state.page.workers.do(open_project, file.path)
    return editor.summary()


@routes.get("/api/groove/project")
async def send_project(request: web.Request) -> web.Response:
    teachers_state(request)
    return web.json_response(text=request.app[EDITOR].current().model_dump_json(indent=1))


@routes.post("/api/groove/keep")
async def keep(request: web.Request) -> web.Response:
    teachers_state(request)
    editor, candidate = request.app[EDITOR], Candidate.model_validate_json(await request.read())
    if len(editor.current().candidates) >= MOST_CANDIDATES:
        raise Refusal(f"a project keeps {MOST_CANDIDATES} candidates. Forget one first.")
    editor.project = editor.current().keeping(candidate)
    return editor.summary()


@routes.post("/api/groove/forget")
async def forget(request: web.Request) -> web.Response:
    teachers_state(request)
    editor, name = request.app[EDITOR], CandidateName.model_validate_json(await request.read()).name
    editor.project = editor.current().without(name)
    return editor.summary()


@routes.post("/api/groove/sketch")
async def sketch(request: web.Request) -> web.Response:
    state, settings = teachers_state(request), GrooveSettings.model_validate_json(await request.read())
    return web.json_response(await state.page.workers.do(jobs.sketch_groove, request.app[EDITOR].current(), settings))


@routes.post("/api/groove/sound")
async def sound(request: web.Request) -> web.Response:
    state, mix = teachers_state(request), jobs.GrooveMix.model_validate_json(await request.read())
    if not (mix.take or mix.original or mix.current or mix.candidates):
        raise Refusal("tick something to hear.")
    wave = await state.page.workers.do(jobs.groove_sound, request.app[EDITOR].current(), mix, state.page.folder)
    return web.Response(body=wave, content_type="audio/wav")


@routes.post("/api/groove/midi")
async def midi(request: web.Request) -> web.Response:
    state, settings = teachers_state(request), GrooveSettings.model_validate_json(await request.read())
    data = await state.page.workers.do(jobs.groove_midi, request.app[EDITOR].current(), settings, state.page.folder)
    return web.Response(body=data, content_type="audio/midi")


@routes.post("/api/groove/example")
async def open_example(request: web.Request) -> web.Response:
    teachers_state(request)
    request.app[EDITOR].project = example_project()
    return request.app[EDITOR].summary()


@routes.post("/api/groove/applied")
async def apply(request: web.Request) -> web.Response:
    state, settings = teachers_state(request), GrooveSettings.model_validate_json(await request.read())
    given = state.page.ensemble.require_piece().piece, request.app[EDITOR].current(), settings
    await state.lesson.set_groove(await state.page.workers.do(jobs.groove_for, *given))
    return web.Response(text="The orchestra now plays this piece with that groove.")


@routes.delete("/api/groove/applied")
async def take_away(request: web.Request) -> web.Response:
    await teachers_state(request).lesson.set_groove(None)
    return web.Response(text="The orchestra now plays without a groove.")
