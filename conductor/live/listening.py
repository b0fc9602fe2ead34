"""`--listen`: opening the gateway, and the invitations to it."""

import socket
import time
from contextlib import suppress
from dataclasses import dataclass

from conductor.console import tell
from conductor.live.children import Child
from conductor.page.site import EVERYWHERE, reachable_address
from scores.errors import InputError
from shared_state.bus.address import Address
from shared_state.network.invitation import USUAL_PORT, Invitation, new_secret


@dataclass(frozen=True)
class Listening:
    for_players: Invitation
    for_agents: Invitation


def parse_listen(text: str) -> tuple[str, int | None]:
    """HOST[:PORT] as an IPv4 address, and the port if one is given."""
    host, colon, port = text.partition(":")
    if colon and not (port.isdecimal() and int(port) < 65536):
        raise InputError(f"--listen {text}: give HOST or HOST:PORT, such as 0.0.0.0 or 192.168.1.20:{USUAL_PORT}.")
    try:
        return socket.gethostbyname(host or EVERYWHERE), int(port) if colon else None
    except (OSError, UnicodeError) as error:
        raise InputError(f"--listen {text}: no such host. Give an address of this computer, or 0.0.0.0.") from error


def open_door(address: Address, host: str, port: int | None) -> tuple[Child, Listening]:
    port = port or _free_port(host, USUAL_PORT if port is None else 0)
    players_secret = new_secret()
    agents_secret = players_secret + new_secret()
    gateway = Child("gateway", "the network", (address, host, port, players_secret, agents_secret), tell)
    try:
        while not gateway.has_started():
            time.sleep(0.01)
    except BaseException:
        gateway.kill()
        raise
    reachable = reachable_address(host)
    return gateway, Listening(Invitation(reachable, port, players_secret), Invitation(reachable, port, agents_secret))


def _free_port(host: str, wanted: int) -> int:
    for port in (wanted, 0):
        with suppress(OSError), socket.create_server((host, port)) as probe:
            return int(probe.getsockname()[1])
    return wanted  # the gateway will say what is wrong
