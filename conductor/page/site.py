"""Where the page is served, and the two keys that open it. Light enough for the host to import."""

import os
import secrets
import socket
import threading
import time
import webbrowser

from pydantic import BaseModel, ConfigDict

from scores.errors import InputError

LOOPBACK = "127.0.0.1"
EVERYWHERE = "0.0.0.0"
USUAL_PORT = 8440
VIRTUAL_ADAPTERS = ("docker", "br-", "veth", "virbr", "vmnet", "vbox", "tun", "utun", "wg", "tailscale")
KEY_BYTES = 16
TICKET_SECONDS = 300  # long enough for a slow computer to read a symphony and start a browser


class Site(BaseModel):
    """A key travels in a URL's fragment, which browsers neither send nor pass on."""

    model_config = ConfigDict(frozen=True)

    port: int
    """Plain HTTP, on loopback only."""
    class_port: int
    """HTTPS, on the network."""
    listen_host: str | None
    """None keeps the class's port shut until the teacher invites them."""
    desk_key: str
    class_key: str
    ticket: str
    """Opens the desk once. It stands in for the key on the browser's command line, which other users can read."""
    ticket_expiry: float

    @property
    def desk_url(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/#{self.desk_key}"

    @property
    def class_url(self) -> str | None:
        return None if self.listen_host is None else self.class_url_on(self.listen_host)

    def class_url_on(self, listen_host: str) -> str:
        return f"https://{reachable_address(listen_host)}:{self.class_port}/stand#{self.class_key}"


def plan_site(listen_host: str | None) -> Site:
    port = _chosen_port()
    if port is None:
        port, class_port = _free_port(LOOPBACK, USUAL_PORT), _free_port(listen_host or LOOPBACK, USUAL_PORT + 1)
    else:
        class_port = port + 1
    return Site(
        port=port,
        class_port=class_port,
        listen_host=listen_host,
        desk_key=secrets.token_urlsafe(KEY_BYTES),
        class_key=secrets.token_urlsafe(KEY_BYTES),
        ticket=secrets.token_urlsafe(KEY_BYTES),
        ticket_expiry=time.time() + TICKET_SECONDS,
    )


def open_desk(site: Site) -> None:
    """Show the desk in the user's browser as soon as it is served. Returns at once."""
    threading.Thread(target=_open_when_served, args=(site,), daemon=True).start()


def _open_when_served(site: Site) -> None:
    while time.time() < site.ticket_expiry:
        try:
            socket.create_connection((LOOPBACK, site.port), timeout=1).close()
        except OSError:
            time.sleep(0.1)
        else:
            webbrowser.open(f"http://{LOOPBACK}:{site.port}/#{site.ticket}")
            return


def _chosen_port() -> int | None:
    text = os.environ.get("RIPIENO_PAGE_PORT")
    if not text:
        return None
    if not text.isdecimal() or not 0 < int(text) < 65535:
        raise InputError(f"RIPIENO_PAGE_PORT is {text!r}. Set it to a port number from 1 to 65534.")
    return int(text)


def _free_port(host: str, wanted: int) -> int:
    try:
        probe = socket.create_server((host, wanted))
    except OSError:
        probe = socket.create_server((LOOPBACK, 0))
    with probe:
        return int(probe.getsockname()[1])


def reachable_address(listen_host: str) -> str:
    """The address by which others in the room reach this computer."""
    if listen_host != EVERYWHERE:
        return listen_host
    import psutil

    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    addresses = [
        (name.lower().startswith(VIRTUAL_ADAPTERS), address.address)
        for name, assigned in psutil.net_if_addrs().items()
        for address in assigned
        if name in up and address.family == socket.AF_INET and not address.address.startswith(("127.", "169.254."))
    ]
    return min(addresses)[1] if addresses else LOOPBACK
