"""`ripieno history`: the runs that were kept."""

import json
from typing import Annotated

import typer

from conductor.cli.options import Json
from conductor.runtime.console import plain, tell
from practice.store.database import Store
from practice.store.progress import local_time
from practice.store.runs import KeptRun, all_runs


def command(
    player: Annotated[str | None, typer.Option(metavar="NAME", help="Only this player's.")] = None,
    as_json: Json = False,
) -> None:
    """List the runs that were kept, oldest first: those of the desk's pieces, and of `play --keep NAME`."""
    runs = [run for run in all_runs(Store()) if player is None or run.attempt.name.casefold() == player.casefold()]
    if as_json:
        print(json.dumps({"runs": [_facts(run) for run in runs]}, indent=1))
        return
    for run in runs:
        mark = "" if run.right_percent is None else f": {run.right_percent}% right"
        print(plain(f"{local_time(run.date)}  {run.attempt.name}, {run.attempt.part_name} in {run.title}{mark}"))
    if not runs:
        tell("No run has been kept. Play a piece from the desk, or give `play` the option --keep NAME.")


def _facts(run: KeptRun) -> dict[str, object]:
    return {
        "player": run.attempt.name,
        "piece": run.piece.id,
        "part": run.attempt.parts[0],
        "date": run.date,
        "right_percent": run.right_percent,
        "take": str(run.attempt.take),
        "title": run.title,
        "parts": run.attempt.parts,
        "part_name": run.attempt.part_name,
        "options": run.piece.options.model_dump(),
        "sound": run.attempt.sound and str(run.attempt.sound),
    }
