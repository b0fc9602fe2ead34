"""What all browsers share, and which of the bus's messages each of them is sent."""

import asyncio
from contextlib import suppress

from aiohttp import web

from bridge.browser import BrowserSound
from conductor.runtime.site import Site
from conductor.web.class_rules import ClassRules
from conductor.web.clients import WebClient, device_of
from conductor.web.context import PageContext
from conductor.web.jobs import engraving
from conductor.web.lesson import Lesson
from conductor.web.listeners import Listeners
from conductor.web.protocol import Hello, encode, sentence
from conductor.web.reports import ClassReports
from conductor.web.roster import Roster
from conductor.web.short_code import ShortCode
from conductor.web.sound_stream import RATE, SoundStream
from practice.store import pupils
from scores.errors import InputError
from scores.pupil_instruments import PUPIL_INSTRUMENTS
from shared_state.bus.client import Client
from shared_state.messages.base import Message
from shared_state.messages.commands import Refusal
from shared_state.messages.directions import Directions
from shared_state.messages.heard import Heard
from shared_state.messages.level import InputLevel
from shared_state.messages.requests import Dropped
from shared_state.messages.room import Room
from shared_state.messages.sounds import NoteOn
from shared_state.messages.status import Status
from shared_state.network.admission import check_not_removed

LISTENING_SECONDS, WATCHING_SECONDS, EMPTY_SECONDS = 0.005, 0.025, 0.2
"""Between reads of the bus: while a browser plays the sound, while browsers only display, and with none."""
DROPPED_REPORT_SECONDS = 1.0
_INSTRUMENTS = [(key, each.name, each.transposition_semitones) for key, each in PUPIL_INSTRUMENTS.items()]


class WebState:
    """Lives on the event loop's thread. Only `poll_seconds` is read from another."""

    def __init__(self, site: Site, bus: Client) -> None:
        self.page = page = PageContext(site, bus)
        self.listeners = Listeners(site, page.folder)
        self.sound_stream = SoundStream(page.ensemble, site.soundfont)
        self.short_code = ShortCode()
        self.lesson, self.roster, self.rules = Lesson(page), Roster(page), ClassRules(page)
        self.reports = ClassReports(page, self.lesson, self.roster, self.rules)
        self.dropped = 0
        """Bad messages from browsers that the host has not yet been told of."""
        self._ensemble, self._clients = page.ensemble, page.clients
        self._site = site
        self._room = Room()
        self._directions: Directions | None = None
        self._prepared: tuple[str, bytes | None] | None = None
        self._next_dropped_time = 0.0

    @property
    def poll_seconds(self) -> float:
        return LISTENING_SECONDS if self.sound_stream.is_on else WATCHING_SECONDS if self._clients else EMPTY_SECONDS

    async def resume(self) -> None:
        """With no piece loaded, go on where Ripieno was left."""
        if self._room.edition == 0:
            await self.lesson.resume()
            await self.reports.catch_up()

    async def admit(self, hello: Hello, on_class_port: bool) -> WebClient:
        """Raises Refusal. A pupil's device that is known needs no key, so last week's bookmark still works."""
        is_known = False
        if on_class_port and not self._clients.is_a_key(hello.key):
            with suppress(InputError):
                is_known = bool(await asyncio.to_thread(pupils.pupil_at, self.page.store, device_of(hello.secret)))
        return self._clients.admit(hello, is_known)

    def welcome(self, client: WebClient) -> None:
        about = {"teacher": client.is_teacher, "key": client.key, "player": client.id}
        client.send(encode("welcome", **about, listen_rate=RATE, instruments=_INSTRUMENTS))
        self.update_rights()
        self._send_snapshot(client)
        self.send_join_requests()
        self.page.repeat_warning()
        self.page.spawn(self._bring_back(client))
        self.page.spawn(self.reports.write())
        self._prepare_engraving()

    def receive(self, messages: list[Message], sounds: list[BrowserSound]) -> None:
        """Take a batch from the bus. `sounds` are of the host's own microphones."""
        for message in messages:
            if isinstance(message, InputLevel):
                if client := self._clients.find(message.player):
                    client.send(message.model_dump_json(), droppable=True)
                continue
            self._ensemble.table.update([message])
            self.sound_stream.receive(message)
            self.reports.recorder.record(message)
            if isinstance(message, Room):
                self._update_room(message)
            elif isinstance(message, Directions):
                self._update_directions(message)
            elif isinstance(message, Heard) and (player := self._clients.find(message.player)):
                player.send(message.model_dump_json())
        for sound in sounds:
            self.reports.recorder.record_sound(sound.player, sound.block)
        if self._clients and self._ensemble.has_current_piece:
            self._send_status_and_notes(messages)
        self._report_dropped()

    def update_rights(self) -> None:
        """Call it whenever the rules change, or somebody comes, goes, sits down or gets up."""
        self.rules.direct_orchestra()
        about = {"locked": self._room.locked, "silent_host": bool(self._room.posts) and not self._room.audible}
        for client in self._clients:
            message = encode(
                "room", **about, **self.rules.chosen.model_dump(), may_steer=self.rules.may_steer(client.id)
            )
            if message != client.last_room:
                client.last_room = message
                client.send(message)

    def send_join_requests(self) -> None:
        waiting = self.short_code.waiting(self._ensemble.now())
        requests = [{"device": device, "name": each.name, "address": each.address} for device, each in waiting.items()]
        for client in self._clients:
            if client.is_teacher:
                client.send(encode("join_requests", requests=requests))

    async def close(self) -> None:
        for client in self._clients:
            client.dismiss("Ripieno has been closed. Thank you for playing.")
        self.sound_stream.close()
        self.page.workers.close()  # a report that is cut short is written at the next start
        self.page.engraver.close()
        await self.lesson.flush()
        await self.reports.recorder.close()
        self.reports.drop(lambda _: True)  # if the host was killed, nobody else clears its folder until the next start
        await self.listeners.close()

    async def _bring_back(self, client: WebClient) -> None:
        await self.roster.arrive(client)
        self.reports.send_to(client)
        client.send(encode("history"))

    def _prepare_engraving(self) -> None:
        loaded = self._ensemble.loaded
        given = (loaded.piece.source, loaded.piece.midi) if loaded else ("", None)
        if self._clients and given != self._prepared:
            self._prepared = given
            self.page.spawn(self.page.engraver.do(engraving.prepare, *given))

    def _send_snapshot(self, client: WebClient) -> None:
        loaded, table = self._ensemble.loaded, self._ensemble.table
        client.send(self.lesson.message())
        if self._room.edition == 0:
            client.send(encode("piece", piece=None))
        elif loaded and self._ensemble.has_current_piece:
            client.send(encode("piece", piece={"id": loaded.id, **loaded.description}))
            if table.directions:
                client.send(table.directions.model_dump_json())
        self.reports.send_to(client)

    def _update_room(self, room: Room) -> None:
        before, self._room = self._room, room
        if room.edition != before.edition:
            self._directions = None
            self.page.spawn(self._fetch_piece(room.edition))
        for client in self._clients:
            try:
                check_not_removed(client.sender, self._ensemble.table)
            except Refusal as refusal:
                client.dismiss(sentence(refusal), can_ask=True)
        if (room.locked, room.audible, bool(room.posts)) != (before.locked, before.audible, bool(before.posts)):
            self.update_rights()

    async def _fetch_piece(self, edition: int) -> None:
        loaded = await self._ensemble.fetch_piece()
        if edition == self._room.edition:
            await self.lesson.take_up(loaded)
        if edition != self._room.edition:
            return
        before, self._ensemble.loaded = self._ensemble.loaded, loaded
        if before is None or before.id != loaded.id:
            self.reports.change_piece(loaded)
        self._prepare_engraving()
        for client in self._clients:
            self._send_snapshot(client)
            self.page.spawn(self._bring_back(client))
        if self._ensemble.table.directions:
            self._follow(self._ensemble.table.directions, None)
        await self.sound_stream.restart()

    def _update_directions(self, directions: Directions) -> None:
        before, self._directions = self._directions, directions
        if directions != before and self._ensemble.has_current_piece:
            text = directions.model_dump_json()
            for client in self._clients:
                client.send(text)
            self._follow(directions, before)

    def _follow(self, directions: Directions, before: Directions | None) -> None:
        self.lesson.follow(directions, before)
        if before is None or _seating(directions) != _seating(before):
            self.page.spawn(self.roster.keep_seats())
            self.update_rights()
        else:
            self.rules.direct_orchestra()

    def _send_status_and_notes(self, messages: list[Message]) -> None:
        status = next((message for message in reversed(messages) if isinstance(message, Status)), None)
        notes = [(note.part, note.time, note.velocity) for note in messages if isinstance(note, NoteOn | Heard)]
        for client in self._clients:
            if status:
                client.send(_status_for(client, status).model_dump_json(), droppable=True)
            if notes and client.is_teacher:
                client.send(encode("notes", notes=notes), droppable=True)

    def _report_dropped(self) -> None:
        if self.dropped and self._ensemble.now() > self._next_dropped_time:
            self.page.spawn(self._ensemble.ask(Dropped(count=self.dropped)))
            self.dropped, self._next_dropped_time = 0, self._ensemble.now() + DROPPED_REPORT_SECONDS


def _seating(directions: Directions) -> list[tuple[str, tuple[int, ...]]]:
    return [(player.id, player.parts) for player in directions.players]


def _status_for(client: WebClient, status: Status) -> Status:
    """The teacher sees every seat, and a pupil their own."""
    if client.is_teacher:
        return status
    own = tuple(seat for seat in status.seats if any(each.player.id == client.id for each in seat.players))
    return status.model_copy(update={"seats": own})


STATE = web.AppKey("state", WebState)
