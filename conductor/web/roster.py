"""Which pupil is at which stand, and giving them their part back: after a restart, and when the piece changes."""

import asyncio
from contextlib import suppress

from conductor.web.clients import WebClient
from conductor.web.context import PageContext
from conductor.web.ensemble import LoadedPiece
from conductor.web.protocol import TakeSeat, sentence
from practice.store import pupils
from practice.store.pupils import Pupil
from scores.errors import InputError
from shared_state.messages.base import PODIUM
from shared_state.messages.commands import Leave, Sit
from shared_state.messages.directions import Directions, Player


class Roster:
    def __init__(self, page: PageContext) -> None:
        self.pupils: dict[str, Pupil] = {}
        """By the player's id. One is missing only if the store has failed, or they have been deleted."""
        self.deleted: set[str] = set()
        """The ids of such players. What they have played in the present run is thrown away."""
        self._page, self._store = page, page.store
        self._seats: dict[str, tuple[int, ...]] = {}
        """The parts that were last kept for each player, in the present piece."""
        self._edition = 0
        self._changing = asyncio.Lock()

    def pupil_of(self, client: WebClient) -> str | None:
        return self.pupils[client.id].id if client.id in self.pupils else None

    async def arrive(self, client: WebClient) -> None:
        """A browser has connected, or the piece has changed under it."""
        async with self._changing:
            if pupil := await asyncio.to_thread(pupils.pupil_at, self._store, client.id):
                self.pupils[client.id] = pupil
            loaded, ensemble = self._page.ensemble.loaded, self._page.ensemble
            if not (pupil and pupil.is_seated and loaded and loaded.piece.kept) or ensemble.player(client.id):
                return
            parts = await asyncio.to_thread(pupils.parts_for, self._store, pupil.id, loaded.piece.kept.id, loaded.score)
            if parts and loaded is ensemble.loaded and ensemble.has_current_piece:
                player = Player(id=client.id, part=parts[0], also=parts[1:], name=pupil.name, source=pupil.source)
                await ensemble.ask(Sit(player=player))

    async def sat_down(self, client: WebClient, seat: TakeSeat) -> None:
        """A device has one seat, so one that its other page had is given up."""
        for other in self._page.clients.of_same_device(client):
            if self._page.ensemble.player(other):
                await self._page.ensemble.ask(Leave(player=other, play_on=False))
        async with self._changing:
            self.pupils.pop(client.id, None)
            self._seats.pop(client.id, None)
            self.deleted.discard(client.id)
            try:
                given = client.id, seat.name, seat.source, seat.instrument
                self.pupils[client.id] = await asyncio.to_thread(pupils.sit_down, self._store, *given)
            except InputError as error:
                self._page.warn(f"The pupils and their runs are not being kept. {sentence(error)}")
        await self.keep_seats()

    async def keep_seats(self) -> None:
        """Call it when the directions change. Whoever has lost their seat in this piece does not get one back."""
        async with self._changing:
            ensemble = self._page.ensemble
            if ensemble.loaded and ensemble.has_current_piece and ensemble.table.directions:
                await self._keep_seats(ensemble.loaded, ensemble.table.directions)

    async def rename(self, pupil_id: str, name: str) -> None:
        await asyncio.to_thread(pupils.rename_pupil, self._store, pupil_id, name)
        await self._read_again(pupil_id)

    async def merge(self, pupil_id: str, into_id: str) -> None:
        await asyncio.to_thread(pupils.merge_pupils, self._store, pupil_id, into_id)
        await self._read_again(pupil_id)

    async def delete(self, pupil_id: str) -> None:
        """Their stand is sent away, and needs an invitation again."""
        await asyncio.to_thread(pupils.delete_pupil, self._store, pupil_id)
        for player in self._players_of(pupil_id):
            del self.pupils[player]
            self.deleted.add(player)
            self._page.clients.accepted.discard(player)
            if (client := self._page.clients.find(player)) and not client.is_teacher:
                client.dismiss("The teacher has deleted all that Ripieno kept about you.", forget=True)
            if self._page.ensemble.player(player):
                await self._page.ensemble.ask(Leave(player=player, play_on=False))

    async def _keep_seats(self, loaded: LoadedPiece, directions: Directions) -> None:
        before, self._edition = self._seats if loaded.edition == self._edition else {}, loaded.edition
        self._seats = {player.id: player.parts for player in directions.players if player.id in self.pupils}
        with suppress(InputError):  # the teacher has been told when they sat down
            for player in before.keys() - self._seats.keys():
                await asyncio.to_thread(pupils.stand_up, self._store, player)
            for player, numbers in self._seats.items():
                if numbers == before.get(player) or player not in self.pupils:
                    continue
                if numbers == (PODIUM,):  # a conductor would hold up every piece that is opened
                    await asyncio.to_thread(pupils.stand_up, self._store, player)
                elif loaded.piece.kept:
                    seat = self.pupils[player].id, loaded.piece.kept.id, [loaded.score.part(each) for each in numbers]
                    await asyncio.to_thread(pupils.keep_seat, self._store, *seat)

    async def _read_again(self, pupil_id: str) -> None:
        for player_id in self._players_of(pupil_id):
            if pupil := await asyncio.to_thread(pupils.pupil_at, self._store, player_id):
                self.pupils[player_id] = pupil
                if player := self._page.ensemble.player(player_id):
                    await self._page.ensemble.ask(Sit(player=player.model_copy(update={"name": pupil.name})))

    def _players_of(self, pupil_id: str) -> list[str]:
        return [player for player, pupil in self.pupils.items() if pupil.id == pupil_id]
