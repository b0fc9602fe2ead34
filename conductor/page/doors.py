"""The two ports: plain HTTP for this computer, and HTTPS for the class."""

import asyncio
import os

from aiohttp import web

from conductor.page.site import EVERYWHERE, LOOPBACK, Site, reachable_address
from scores.errors import InputError

IDLE_SECONDS = 30.0
CLOSING_SECONDS = 0.3


class Doors:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._runner: web.AppRunner | None = None
        self._fingerprint: str | None = None
        self._opening = asyncio.Lock()

    async def open(self, app: web.Application) -> None:
        self._runner = web.AppRunner(
            app, access_log=None, keepalive_timeout=IDLE_SECONDS, shutdown_timeout=CLOSING_SECONDS
        )
        await self._runner.setup()
        if self._site.listen_host:
            await self._open_to_class(self._site.listen_host)
        host = os.environ.get("RIPIENO_PAGE_HOST") or LOOPBACK  # a container's loopback is out of its user's reach
        await _start(web.TCPSite(self._runner, host, self._site.port), self._site.port)

    async def invitation(self) -> dict[str, str]:
        """Opens the class's port, if `--listen` has not."""
        import segno

        host = self._site.listen_host or EVERYWHERE
        fingerprint = await self._open_to_class(host)
        url = self._site.class_url_on(host)
        return {"url": url, "qr": segno.make(url).svg_data_uri(light="#fff", omitsize=True), "fingerprint": fingerprint}

    async def close(self) -> None:
        if self._runner:
            await self._runner.cleanup()

    async def _open_to_class(self, host: str) -> str:
        from conductor.page.certificate import make_certificate

        assert self._runner
        async with self._opening:
            if self._fingerprint is None:
                certificate, port = make_certificate(reachable_address(host)), self._site.class_port
                await _start(web.TCPSite(self._runner, host, port, ssl_context=certificate.context), port)
                self._fingerprint = certificate.fingerprint
            return self._fingerprint


async def _start(listener: web.TCPSite, port: int) -> None:
    try:
        await listener.start()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(f"port {port} cannot be opened ({cause}). Set RIPIENO_PAGE_PORT to another.") from error
