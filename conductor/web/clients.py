"""The connected browsers. A key, or being known, gives each its role, and `admission` decides the rest."""

import asyncio
import hashlib
import hmac
import time
from collections.abc import Iterator

from conductor.runtime.site import Site
from conductor.web.protocol import Hello, encode
from scores.text import without_overrides
from shared_state.bus.table import Table
from shared_state.messages.base import WEB_PREFIX
from shared_state.messages.commands import Refusal
from shared_state.network.admission import AccessRole, Sender, check_entry
from shared_state.rate_limit import RateLimit

DEVICE_DIGITS = 32
MOST_CLIENTS = 120
MOST_REMEMBERED = 10_000  # ids that a locked room lets back in
SLOW_BACKLOG = 20  # with more messages unsent than this, droppable ones are dropped
MOST_BACKLOG = 500  # a browser that is so far behind is disconnected, and starts afresh
REQUESTS_A_SECOND, REQUEST_BURST_SECONDS = 10.0, 6.0


def player_id(secret: str) -> str:
    """A page's public id. Others see it, and cannot get the page's secret from it."""
    return WEB_PREFIX + hashlib.sha256(secret.encode()).hexdigest()[:16]


def device_of(secret: str) -> str:
    """The id of this browser's stand. The desk's secret is the stand's with one digit more."""
    return player_id(secret[:DEVICE_DIGITS])


class WebClient:
    """One browser tab that has been let in. Sending to it never waits."""

    def __init__(self, sender: Sender, key: str = "") -> None:
        self.sender = sender
        self.key = key
        """To come back with. Empty for one who has come in without, and so can invite nobody else."""
        self.last_room = ""
        self.id, self.is_teacher = sender.id, sender.is_teacher
        self.outbox: asyncio.Queue[str | bytes | None] = asyncio.Queue()
        """None closes the connection."""
        self.is_dismissed = False
        self.request_limit = RateLimit(REQUESTS_A_SECOND, REQUEST_BURST_SECONDS)
        self.engraving, self.working = asyncio.Lock(), asyncio.Lock()
        """One engraving at a time, and one other slow request."""

    def send(self, message: str | bytes, droppable: bool = False) -> None:
        """`droppable` marks what is useless when late, such as sound or a status."""
        if self.is_dismissed or (droppable and self.outbox.qsize() > SLOW_BACKLOG):
            return
        self.is_dismissed = self.outbox.qsize() > MOST_BACKLOG
        message = without_overrides(message) if isinstance(message, str) else message  # names and titles are in it
        self.outbox.put_nowait(None if self.is_dismissed else message)

    def dismiss(self, reason: str, **hints: bool) -> None:
        self.send(encode("dismissal", text=reason, **hints))
        self.outbox.put_nowait(None)
        self.is_dismissed = True


class WebClients:
    def __init__(self, site: Site, table: Table) -> None:
        self.teachers: set[str] = set()
        self.accepted: set[str] = set()
        """The devices that the teacher has let in with the short code."""
        self._devices: dict[str, str] = {}
        """Of each id that has been let in."""
        self._site = site
        self._table = table
        self._connected: dict[str, WebClient] = {}
        self._ticket_used = False

    def __iter__(self) -> Iterator[WebClient]:
        return iter(list(self._connected.values()))

    def __len__(self) -> int:
        return len(self._connected)

    def find(self, player: str) -> WebClient | None:
        client = self._connected.get(player)
        return None if client is None or client.is_dismissed else client

    def of_same_device(self, client: WebClient) -> list[str]:
        own = self._devices.get(client.id)
        return [other for other, device in self._devices.items() if device == own and other != client.id]

    def is_a_key(self, key: str) -> bool:
        return _same(key, self._site.desk_key) or _same(key, self._site.class_key)

    def admit(self, hello: Hello, is_known: bool = False) -> WebClient:
        """Raises Refusal. `is_known` says that a pupil has sat down with this device before."""
        device = device_of(hello.secret)
        sender = Sender(player_id(hello.secret), self._role_for(hello.key, is_known or device in self.accepted))
        returning = sender.id in self._devices or device in self.accepted
        others = len(self._connected.keys() - {sender.id})
        check_entry(sender, self._table, returning=returning, others=others, capacity=MOST_CLIENTS)
        if earlier := self._connected.get(sender.id):
            earlier.dismiss("This page is now open in another tab.")
        key = self._site.desk_key if sender.is_teacher else hello.key if self.is_a_key(hello.key) else ""
        client = self._connected[sender.id] = WebClient(sender, key)
        (self.teachers.add if sender.is_teacher else self.teachers.discard)(sender.id)
        if len(self._devices) < MOST_REMEMBERED:
            self._devices[sender.id] = device
        return client

    def remove(self, client: WebClient) -> bool:
        """Returns False if a newer connection has taken its place."""
        if self._connected.get(client.id) is not client:
            return False
        del self._connected[client.id]
        return True

    def _role_for(self, key: str, needs_none: bool) -> AccessRole:
        if _same(key, self._site.ticket) and not self._ticket_used and time.time() < self._site.ticket_expiry:
            self._ticket_used = True
            return AccessRole.TEACHER
        if _same(key, self._site.desk_key):
            return AccessRole.TEACHER
        if _same(key, self._site.class_key) or needs_none:
            return AccessRole.PUPIL
        raise Refusal("You need an invitation. Scan the picture on the teacher's desk, or type its short code here.")


def _same(given: str, key: str) -> bool:
    return hmac.compare_digest(given.encode(), key.encode())
