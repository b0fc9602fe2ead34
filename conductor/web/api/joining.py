"""Asking to join with the short code. These routes alone need no key."""

from typing import Annotated

from aiohttp import web
from pydantic import StringConstraints

from conductor.web.clients import device_of
from conductor.web.protocol import GivenName, Secret, sentence
from conductor.web.short_code import TooManyTries
from conductor.web.state import STATE
from shared_state.messages.base import Message

routes = web.RouteTableDef()


class Asker(Message):
    secret: Secret


class Asking(Asker):
    name: GivenName
    code: Annotated[str, StringConstraints(max_length=40)]


@routes.post("/api/join")
async def ask(request: web.Request) -> web.Response:
    state, asking = request.app[STATE], Asking.model_validate_json(await request.read())
    try:
        now = state.page.ensemble.now()
        state.short_code.ask(device_of(asking.secret), asking.name, asking.code, request.remote or "", now)
    except TooManyTries as refusal:
        raise web.HTTPTooManyRequests(text=sentence(refusal)) from refusal
    state.send_join_requests()
    return web.Response(text="waiting")


@routes.post("/api/join/answer")
async def answer(request: web.Request) -> web.Response:
    state, asker = request.app[STATE], Asker.model_validate_json(await request.read())
    return web.Response(text=state.short_code.answer_for(device_of(asker.secret), state.page.ensemble.now()))
