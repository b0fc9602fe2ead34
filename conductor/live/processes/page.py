"""The web server, in a process of its own so that no browser can keep the podium busy."""

from conductor.live.lifeline import Lifeline
from conductor.page.server import serve
from conductor.page.site import Site
from shared_state.bus.address import Address


def main(lifeline: Lifeline, address: Address, site: Site) -> None:
    lifeline.report()
    serve(site, address)
