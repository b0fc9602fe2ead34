"""The two ports: plain HTTP for this computer, and HTTPS for the class."""

import asyncio
import socket

from aiohttp import web

from conductor.page.site import EVERYWHERE, Site, open_class_door, reachable_address

IDLE_SECONDS = 30.0
CLOSING_SECONDS = 0.3


class Doors:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._runner: web.AppRunner | None = None
        self._invitation: dict[str, str] | None = None
        self._opening = asyncio.Lock()

    async def open(self, app: web.Application) -> None:
        self._runner = web.AppRunner(
            app, access_log=None, keepalive_timeout=IDLE_SECONDS, shutdown_timeout=CLOSING_SECONDS
        )
        await self._runner.setup()
        if self._site.class_door:
            await self.invitation()
        await web.SockSite(self._runner, self._site.desk_door).start()

    async def invitation(self) -> dict[str, str]:
        """Opens the class's port to the network, if `--listen` has not."""
        async with self._opening:
            if self._invitation is None:
                self._invitation = await self._admit_class(self._site.class_door or open_class_door(EVERYWHERE))
            return self._invitation

    async def close(self) -> None:
        if self._runner:
            await self._runner.cleanup()

    async def _admit_class(self, door: socket.socket) -> dict[str, str]:
        import segno

        from conductor.page.certificate import make_certificate

        assert self._runner
        url, certificate = self._site.class_url_at(door), make_certificate(reachable_address(door.getsockname()[0]))
        await web.SockSite(self._runner, door, ssl_context=certificate.context).start()
        code = segno.make(url).svg_data_uri(light="#fff", omitsize=True)
        return {"url": url, "qr": code, "fingerprint": certificate.fingerprint}
