"""The piece on the desk: opening it as it was left, and keeping each change to its setup.

A piece that `ripieno play` has loaded has a setup too, but it is not in the library, and nothing of it is kept.
"""

import asyncio
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from conductor.web.context import PageContext
from conductor.web.ensemble import LoadedPiece
from conductor.web.jobs import engraving
from conductor.web.jobs import pieces as jobs
from conductor.web.protocol import encode, sentence
from practice.store import pieces, plans
from practice.store.pieces import DeviceSeat, KeptLoop, PieceSetup
from scores.errors import InputError
from scores.interpretation import Groove
from scores.loading import LIBRARY_PREFIX
from scores.model import NEAR_QUARTERS, Score
from shared_state.messages.base import HOST_PREFIX
from shared_state.messages.commands import Adjust, Command, GoTo, Mix, Refusal, SetLoop
from shared_state.messages.directions import Directions
from shared_state.messages.requests import KeptAs, Load, Piece, ScoreOptions, Seat

RECENT_LOOPS = 6
_NOT_OF_THE_PIECE = {"latency_seconds", "marked_notes", "players_start"}


class Lesson:
    def __init__(self, page: PageContext) -> None:
        self.setup = PieceSetup()
        self.plan: str | None = None
        """The text of the plan that the orchestra plays by."""
        self.unkept_plans: dict[frozenset[int], str] = {}
        """By their parts, for runs that the store does not have."""
        self._page, self._store = page, page.store
        self._loaded: LoadedPiece | None = None
        """The piece that `setup` is of."""
        self._title = self._opening_title = ""
        self._opening, self._saving = asyncio.Lock(), asyncio.Lock()
        self._unsaved: dict[str, PieceSetup] = {}

    @property
    def kept(self) -> KeptAs | None:
        return self._loaded.piece.kept if self._loaded else None

    def message(self) -> str:
        movements = self._loaded.score.movements if self._loaded else ()
        return encode(
            "lesson",
            piece=self.kept and self.kept.id,
            title=self._title,
            opening=self._opening_title,
            options=self.setup.options,
            movements=[(each.number, each.title) for each in movements],
            loops=self.setup.loops,
            has_plan=self.plan is not None,
            has_groove=self.setup.groove is not None,
        )

    async def resume(self) -> None:
        try:
            if piece_id := await asyncio.to_thread(pieces.last_opened, self._store):
                await self.open(piece_id, where_it_was=True)
        except (InputError, Refusal) as error:
            self._page.warn(f"The last piece could not be opened. {sentence(error)}")

    async def open(self, piece_id: str, options: ScoreOptions | None = None, where_it_was: bool = False) -> None:
        """Without `options`, those that it last had. Raises InputError and Refusal."""
        async with self._opening:
            try:
                await self._open(piece_id, options, where_it_was)
            finally:
                self._opening_title = ""
                self._tell_all()

    async def open_file(self, path: Path, name: str, options: ScoreOptions | None) -> None:
        """Add it to the library, and open it. If it cannot be kept, the lesson still goes on with it."""
        title = await self._page.workers.do(jobs.title_of_upload, path, options or ScoreOptions(), name)
        try:
            piece_id = await asyncio.to_thread(pieces.add_piece, self._store, path, title)
        except InputError as error:
            self._page.warn(f"This piece and its runs will not be kept. {sentence(error)}")
            moved = path.replace(self._page.folder / f"score-{os.urandom(8).hex()}")  # to engrave from
            piece = await self._page.workers.do(jobs.read_unkept, moved, options or ScoreOptions(), title)
            await self._page.ensemble.ask(Load(piece=piece))
        else:
            await self.open(piece_id, options)

    async def play_by(self, piece: Piece, plan: str | None) -> None:
        """`piece` is the present one with this plan."""
        await self._reload(piece)
        self.plan = plan
        self._tell_all()

    async def set_plan_aside(self) -> None:
        piece = self._page.ensemble.require_piece().piece
        if piece.kept:
            await asyncio.to_thread(plans.set_plans_aside, self._store, piece.kept.id)
        await self.play_by(await self._page.workers.do(jobs.with_plan, piece, None), None)

    async def set_groove(self, groove: Groove | None) -> None:
        await self._reload(
            await self._page.workers.do(jobs.with_groove, self._page.ensemble.require_piece().piece, groove)
        )
        self._change(groove=groove)

    async def seat_device(self, seat: Seat) -> None:
        await self._page.ensemble.ask(seat)
        others = (each for each in self.setup.devices if each.source != seat.source and seat.part not in each.parts)
        self._change(devices=(*others, DeviceSeat(source=seat.source, parts=(seat.part, *seat.also))))

    async def take_up(self, loaded: LoadedPiece) -> None:
        """The host has loaded this piece. What goes with it is read from the store, in case this process is new."""
        if self._loaded is None or loaded.id != self._loaded.id:
            setup, plan, title = PieceSetup(), None, ""
            if kept := loaded.piece.kept:
                with suppress(InputError):
                    setup, plan = await self._read(kept.id, kept.options)
                    title = await asyncio.to_thread(pieces.title_of, self._store, kept.id)
            self.setup, self.plan, self._title, self.unkept_plans = setup, plan, title, {}
        self._loaded = loaded
        self._save()

    def follow(self, directions: Directions, before: Directions | None) -> None:
        """Both are of the present piece."""
        if self._loaded is None:
            return
        score, loop = self._loaded.score, _loop_in(self._loaded.score, directions)
        others = [each for each in self.setup.loops if not loop or (each.first, each.last) != (loop.first, loop.last)]
        freed = _host_seats(before) - _host_seats(directions)
        self._change(
            controls=directions.options.model_dump(exclude=_NOT_OF_THE_PIECE),
            levels=directions.levels,
            loop=loop,
            loops=tuple(filter(None, [loop, *others]))[:RECENT_LOOPS],
            bar=None if directions.state == "ended" else score.bar_at(directions.cue.place_quarters).number,
            devices=tuple(each for each in self.setup.devices if each.parts not in freed),
        )

    def rename(self, piece_id: str, title: str) -> None:
        if self.kept and self.kept.id == piece_id:
            self._title = title
            self._tell_all()

    async def flush(self) -> None:
        async with self._saving:
            while self._unsaved:
                piece_id = next(iter(self._unsaved))
                try:
                    await asyncio.to_thread(pieces.save_setup, self._store, piece_id, self._unsaved.pop(piece_id))
                except InputError as error:
                    self._page.warn(f"The piece's settings are not being kept. {sentence(error)}")

    async def _open(self, piece_id: str, options: ScoreOptions | None, where_it_was: bool) -> None:
        page = self._page
        self._opening_title = await asyncio.to_thread(pieces.title_of, self._store, piece_id)
        self._tell_all()
        page.spawn(page.engraver.do(engraving.prepare, LIBRARY_PREFIX + piece_id))
        setup, plan = await self._read(piece_id, options)
        kept = KeptAs(id=piece_id, options=setup.options)
        piece = await page.workers.do(jobs.read_kept, self._store, kept, plan, setup.groove)
        await page.ensemble.ask(Load(piece=piece, commands=tuple(_commands(setup, where_it_was))))
        for each in setup.devices:  # one that is not plugged in is left to its agent
            page.spawn(self._seat_if_listed(each))

    async def _seat_if_listed(self, seat: DeviceSeat) -> None:
        if seat.source in await self._page.host_inputs.refresh():  # an imported SOURCE could also be a path
            await self._page.ensemble.ask(Seat(part=seat.parts[0], also=seat.parts[1:], source=seat.source))

    async def _read(self, piece_id: str, options: ScoreOptions | None) -> tuple[PieceSetup, str | None]:
        await self.flush()
        setup = await asyncio.to_thread(pieces.setup_of, self._store, piece_id)
        setup = setup.with_options(options or setup.options)
        return setup, await asyncio.to_thread(
            plans.plan_in_use, self._store, KeptAs(id=piece_id, options=setup.options)
        )

    async def _reload(self, piece: Piece) -> None:
        async with self._opening:
            loaded = self._page.ensemble.require_piece().piece
            if (loaded.midi, loaded.kept) != (piece.midi, piece.kept):
                raise Refusal("another piece has been opened meanwhile.")
            await self._page.ensemble.ask(Load(piece=piece, commands=tuple(_commands(self.setup, where_it_was=False))))

    def _change(self, **changes: object) -> None:
        before, message, self.setup = self.setup, self.message(), self.setup.model_copy(update=changes)
        if self.setup != before:
            self._save()
        if self.message() != message:
            self._tell_all()

    def _save(self) -> None:
        if self.kept:
            self._unsaved[self.kept.id] = self.setup
            self._page.spawn(self.flush())

    def _tell_all(self) -> None:
        for client in self._page.clients:
            client.send(self.message())


def _commands(setup: PieceSetup, where_it_was: bool) -> Iterator[Command]:
    yield from (Adjust(changes={name: value}) for name, value in setup.controls.items())
    yield from (Mix(**level.model_dump()) for level in setup.levels)
    if setup.loop:
        yield SetLoop(**setup.loop.model_dump())
    elif where_it_was and setup.bar:
        yield GoTo(bar=setup.bar)


def _loop_in(score: Score, directions: Directions) -> KeptLoop | None:
    if (loop := directions.loop) is None:
        return None
    first, last = score.bar_at(loop.start_quarters), score.bar_at(loop.end_quarters - 2 * NEAR_QUARTERS)
    return KeptLoop(first=first.number, last=last.number, faster=loop.faster)


def _host_seats(directions: Directions | None) -> set[tuple[int, ...]]:
    return {player.parts for player in directions.players if player.id.startswith(HOST_PREFIX)} if directions else set()
