"""What the desk chooses from: scores, and the host's devices."""

import os
from typing import NamedTuple

from aiohttp import web

from conductor.page import jobs
from conductor.page.api.visiting import teachers_hall, upload
from scores.corpus import PREFIX
from scores.limits import NOTATION_BYTES
from shared_state.messages.requests import Load


class Entry(NamedTuple):
    title: str
    composer: str
    players: str
    work: str


REPERTOIRE = (
    Entry("Chorale, BWV 66 no. 6", "J. S. Bach", "four voices", "bach/bwv66.6"),
    Entry("Grave, op. 3 no. 1", "Corelli", "two violins and bass", "corelli/opus3no1/1grave"),
    Entry("Lascia ch’io pianga", "Handel", "voice and piano", "handel/rinaldo/Lascia_chio_pianga"),
    Entry("Adagio from K. 80", "Mozart", "string quartet", "mozart/k80/movement1"),
    Entry("Minuet from op. 1 no. 1", "Haydn", "string quartet", "haydn/opus1no1/movement2"),
    Entry("Sonata K. 545, opening", "Mozart", "piano", "mozart/k545/movement1_exposition"),
    Entry("Der Lindenbaum", "Schubert", "voice and piano", "schubert/Lindenbaum"),
    Entry("Concertino, op. 26", "Weber", "clarinet and piano", "weber/concertino_clarinet"),
    Entry("Maple Leaf Rag", "Joplin", "piano", "joplin/maple_leaf_rag"),
)

routes = web.RouteTableDef()


@routes.get("/api/repertoire")
async def list_repertoire(request: web.Request) -> web.Response:
    teachers_hall(request)
    return web.json_response([entry._asdict() for entry in REPERTOIRE])


@routes.post("/api/repertoire/{index:[0-9]{1,3}}")
async def load_entry(request: web.Request) -> web.Response:
    hall, index = teachers_hall(request), int(request.match_info["index"])
    if index >= len(REPERTOIRE):
        raise web.HTTPNotFound(text="There is no such piece in the list.")
    entry = REPERTOIRE[index]
    title = f"{entry.composer}: {entry.title}"
    piece = await hall.workshop.do(jobs.read_score, PREFIX + entry.work, _splits(request), title, retitle=True)
    await hall.orchestra.ask(Load(piece=piece))
    return web.Response(text="Loaded.")


@routes.post("/api/score")
async def load_upload(request: web.Request) -> web.Response:
    hall = teachers_hall(request)
    async with upload(request, NOTATION_BYTES) as score:
        title = score.name.rpartition(".")[0] or score.name
        piece = await hall.workshop.do(jobs.read_score, str(score.path), _splits(request), title, retitle=False)
        kept = score.path.replace(hall.folder / f"score-{os.urandom(8).hex()}")  # to engrave from
    await hall.orchestra.ask(Load(piece=piece.model_copy(update={"source": str(kept)})))
    for earlier in set(hall.folder.glob("score-*")) - {kept}:
        earlier.unlink(missing_ok=True)
    return web.Response(text="Loaded.")


@routes.get("/api/devices")
async def list_devices(request: web.Request) -> web.Response:
    return web.json_response(list((await teachers_hall(request).devices.look()).items()))


def _splits(request: web.Request) -> bool:
    return request.query.get("split_staves") == "true"
