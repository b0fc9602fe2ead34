"""`ripieno play`: the live ensemble."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.specs import parse_source
from conductor.cli.concert import announce, attend, warn_if_late
from conductor.cli.options import Csv, Destinations, ScoreArgument
from conductor.cli.performing import Performing, Programme, with_performing
from conductor.runtime import note_table
from conductor.runtime.ensemble import LiveEnsemble, Setup
from conductor.runtime.outputs import Outputs
from conductor.runtime.piece import pack
from scores.errors import InputError
from shared_state.messages.base import PODIUM
from shared_state.messages.commands import Start
from shared_state.messages.requests import ScoreOptions

if TYPE_CHECKING:
    from conductor.cli.keeping import RunKeeper


@with_performing
def command(
    source: ScoreArgument,
    performing: Performing,
    out: Destinations = None,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST[:PORT]", help="Let other computers join. 0.0.0.0 is every network.")
    ] = None,
    invitation_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the invitation for `ripieno agents` here.")
    ] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep each take and the whole performance.")
    ] = None,
    relay: Annotated[
        str | None, typer.Option(metavar="PORT", help="Send what microphones are heard to play to this MIDI port.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the desk in a browser.")] = True,
    wait: Annotated[bool, typer.Option("--wait", help="Neither start nor quit by itself.")] = False,
    stay: Annotated[bool, typer.Option("--stay", help="Stay for another run after the end.")] = False,
    keep: Annotated[str | None, typer.Option(metavar="NAME", help="Keep the human's runs in the history.")] = None,
    csv: Csv = False,
) -> None:
    """Play a score live, with one process for each part.

    With --no-browser, and no human but takes, it starts by itself and quits at the end.
    """
    programme = performing.prepare(source)
    outputs = Outputs(tuple(out or [None]), performing.soundfont, performing.monitor, record, csv, relay)
    outputs.check([source, performing.groove or source, *(spec for _, spec in programme.humans)])
    bars = performing.first_bar, performing.last_bar
    setup = Setup(
        pack(programme.score, source, programme.interpretation, *bars),
        programme.options,
        fixed_latency=performing.latency is not None,
        outputs=outputs,
        humans=programme.humans,
        listen=listen,
        invitation_file=invitation_file,
        browser=browser,
    )
    by_itself = not (wait or browser) and all(parse_source(spec).kind == "take" for _, spec in programme.humans)
    keeper = None if keep is None else _keeper(keep, source, performing, programme)
    with LiveEnsemble(setup) as ensemble, keeper.recording(ensemble) if keeper else nullcontext(lambda: None) as read:
        for request in programme.commands:
            ensemble.client.ask(request)
        if csv:
            print(note_table.HEADER, flush=True)
        announce(ensemble)
        if by_itself:
            ensemble.client.ask(Start())
        attend(ensemble, once=by_itself and not stay, meanwhile=read)
    warn_if_late(ensemble)
    if keeper:
        keeper.finish()


def _keeper(name: str, source: str, performing: Performing, programme: Programme) -> "RunKeeper":
    from conductor.cli.keeping import RunKeeper  # the store and the reports would delay every other start

    if sum(parts != (PODIUM,) for parts, _ in programme.humans) != 1:
        raise InputError("--keep NAME keeps one player's runs. Give exactly one --human P=SOURCE with it.")
    options = ScoreOptions.model_validate({field: getattr(performing, field) for field in ScoreOptions.model_fields})
    return RunKeeper(name, source, programme.score, options)
