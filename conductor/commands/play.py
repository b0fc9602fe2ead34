"""`ripieno play`: the live ensemble."""

from pathlib import Path
from typing import Annotated

import typer

from conductor.commands.options import Csv, Movement, RepeatChoice, Repeats, ScoreArgument, SplitStaves, open_score
from conductor.live import children


def command(
    source: ScoreArgument,
    human: Annotated[list[str] | None, typer.Option("--human", metavar="P=SOURCE")] = None,
    out: Annotated[list[str] | None, typer.Option("--out", metavar="DEST")] = None,
    latency: float | None = None,
    first_bar: Annotated[str | None, typer.Option("--from")] = None,
    last_bar: Annotated[str | None, typer.Option("--to")] = None,
    listen: str | None = None,
    browser: bool = True,
    wait: bool = False,
    record: Path | None = None,
    csv: Csv = False,
    split_staves: SplitStaves = False,
    repeats: Repeats = RepeatChoice.WRITTEN,
    movement: Movement = None,
) -> None:
    """Play a score live, with one process for each part."""
    children.warm_up()
    from conductor import note_table
    from conductor.live.concert import announce, attend
    from conductor.live.ensemble import Ensemble, Outputs, Setup
    from conductor.live.piece import pack
    from conductor.live.sources import is_take
    from scores.lookup import find_part
    from shared_state.messages.commands import Start
    from shared_state.messages.directions import Options

    score = open_score(source, split_staves, repeats, movement)
    humans = [(find_part(score, text.partition("=")[0]).number, text.partition("=")[2]) for text in human or ()]
    setup = Setup(
        pack(score, source, None, movement, first_bar, last_bar),
        Options() if latency is None else Options(latency_seconds=latency),
        fixed_latency=latency is not None,
        outputs=Outputs(tuple(out or [None]), record=record, csv=csv),
        listen=listen,
        browser=browser,
    )
    by_itself = not (wait or browser) and all(is_take(spec) for _, spec in humans)
    with Ensemble(setup) as ensemble:
        ensemble.seat(humans)
        announce(ensemble)
        if csv:
            print(note_table.HEADER, flush=True)
        if by_itself:
            ensemble.client.ask(Start())
        attend(ensemble, once=by_itself)
