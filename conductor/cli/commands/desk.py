"""`ripieno desk`, and plain `ripieno`: the page, at the piece that was last open."""

import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from agents.timing.phrasing import CONCERT_EXPRESSION
from conductor.cli.concert import announce, attend
from conductor.cli.options import Destinations, Soundfont
from conductor.runtime.console import tell
from conductor.runtime.ensemble import LiveEnsemble, Setup
from conductor.runtime.outputs import Outputs
from shared_state.bus import registry
from shared_state.messages.directions import Options


def command(
    out: Destinations = None,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST[:PORT]", help="Open to the class at once, and to `ripieno join` too.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the desk in the browser.")] = True,
    record: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Keep every run and take here.")] = None,
    soundfont: Soundfont = None,
    reuse: Annotated[bool, typer.Option("--reuse", help="If Ripieno is running, only show its desk.")] = False,
) -> None:
    """Open the teacher's desk in the browser. Choose a score there, and invite the class."""
    if reuse and (page := next((each.page for each in registry.running() if each.page), None)):
        tell("Ripieno is running already.")
        if browser:
            webbrowser.open(page.partition("#")[0])  # the browser has kept the key, which a command line would show
        return
    if soundfont:
        from bridge.synth.soundfont import open_soundfont

        open_soundfont(soundfont)  # a bad one is refused now, and not with the first score
    outputs = Outputs(tuple(out or [None]), soundfont=soundfont, record=record, file_if_silent=False)
    options = Options(expression=CONCERT_EXPRESSION)
    with LiveEnsemble(Setup(None, options, outputs=outputs, listen=listen, browser=browser)) as ensemble:
        announce(ensemble)
        attend(ensemble)
