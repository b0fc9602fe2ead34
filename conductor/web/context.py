"""What every part of the page's process works with: the host, the browsers, the store and the workers."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from conductor.runtime.site import Site
from conductor.web.clients import WebClient, WebClients
from conductor.web.ensemble import EnsembleView, HostInputs
from conductor.web.protocol import encode, sentence
from conductor.web.worker_pool import WorkerPool
from practice.store.database import Store
from scores.errors import InputError
from shared_state.bus.address import BusError
from shared_state.bus.client import Client
from shared_state.messages.commands import Refusal


class PageContext:
    def __init__(self, site: Site, bus: Client) -> None:
        self.folder = bus.address.folder / "page"
        self.folder.mkdir(exist_ok=True)
        self.soundfont = site.soundfont
        self.ensemble = EnsembleView(bus)
        self.clients = WebClients(site, self.ensemble.table)
        self.host_inputs = HostInputs()
        self.store = Store()
        self.workers = WorkerPool(2)  # reports are written one at a time, which leaves one for whoever is waiting
        self.engraver = WorkerPool(1)
        self._tasks: set[asyncio.Task[None]] = set()
        self._unseen_warning = ""

    def spawn(self, coroutine: Coroutine[Any, Any, object], refusal_to: WebClient | None = None) -> None:
        """Run it in the background. If it is refused, `refusal_to` is told why."""

        async def run() -> None:
            try:
                await coroutine
            except (Refusal, InputError, BusError) as error:
                if refusal_to:
                    refusal_to.send(encode("notice", text=sentence(error)))

        task = asyncio.create_task(run())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def warn(self, text: str) -> None:
        """Tell the teacher, now or when a desk is next opened."""
        self._unseen_warning = text
        self.repeat_warning()

    def repeat_warning(self) -> None:
        teachers = [client for client in self.clients if client.is_teacher]
        if teachers and self._unseen_warning:
            for client in teachers:
                client.send(encode("notice", text=self._unseen_warning))
            self._unseen_warning = ""
