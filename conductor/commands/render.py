"""`ripieno render`: the whole ensemble on a virtual clock."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bridge.outputs import FILE_SUFFIXES, write_performance
from bridge.takes import open_take
from conductor import note_table
from conductor.commands.options import Csv, ScoreArgument
from conductor.commands.performing import Performing, with_performing
from conductor.console import progress, tell
from conductor.podium.podium import Podium
from conductor.virtual import render
from scores.errors import InputError
from scores.files import check_output
from shared_state.messages.commands import Refusal
from shared_state.messages.sounds import NoteOn

LOOP_TIMES = 4  # a file must end


@with_performing
def command(
    source: ScoreArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="A .mid, .wav or .flac file.")],
    performing: Performing,
    csv: Csv = False,
) -> None:
    """Play a score into a file, along with any recorded takes. The same input gives the same output."""
    if performing.loop and performing.times is None:
        performing = replace(performing, times=LOOP_TIMES)
    check_output(output, FILE_SUFFIXES, [source])
    programme = performing.prepare(source)
    score, takes = programme.score, [(part, open_take(path)) for part, path in programme.humans]
    check_output(output, FILE_SUFFIXES, [*(take.path for _, take in takes), performing.groove or source])
    podium = Podium(score, programme.options, programme.interpretation, performing.first_bar, performing.last_bar)
    try:
        with progress("Playing") as report:
            messages = render(podium, takes, programme.commands, report)
    except Refusal as refusal:
        raise InputError(str(refusal)) from None
    with progress(f"Writing {output.name}") as report:
        write_performance(output, score, messages, performing.soundfont, performing.monitor, report)
    tell(f"Wrote {output}.")
    if csv:
        notes = [each for each in messages if isinstance(each, NoteOn) and note_table.is_an_agents(each)]
        notes.sort(key=lambda note: (note.time, note.part))
        print(note_table.HEADER, *(note_table.row(score, note, note.time) for note in notes), sep="\n")
