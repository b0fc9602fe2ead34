"""The web server, which gives way to all that makes music."""

import os

from conductor.live.lifeline import Lifeline
from conductor.page.server import serve
from conductor.page.site import Site
from shared_state.bus.address import Address

NICENESS = 5


def main(lifeline: Lifeline, address: Address, site: Site) -> None:
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    lifeline.report()
    serve(site, address)
