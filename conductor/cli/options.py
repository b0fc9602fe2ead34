"""The arguments and options that several commands have."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from conductor.runtime.console import progress
from scores.model import Score


class RepeatChoice(StrEnum):
    WRITTEN = "written"
    NONE = "none"


ScoreArgument = Annotated[
    str, typer.Argument(metavar="SCORE", help="A MusicXML, MIDI or ABC file, library:ID, or corpus:NAME.")
]
SplitStaves = Annotated[bool, typer.Option("--split-staves", help="Make a part of each staff, such as each hand.")]
SplitVoices = Annotated[
    bool, typer.Option("--split-voices", help="Make a part of each voice on a shared staff, such as soprano and alto.")
]
Chords = Annotated[bool, typer.Option("--chords", help="Add the parts Chords and Bass, which play the chord symbols.")]
Repeats = Annotated[
    RepeatChoice, typer.Option("--repeats", help="Take the repeats as written, or play straight through.")
]
MovementOption = Annotated[
    int | None, typer.Option("--movement", metavar="N", help="Only this movement. `ripieno info` lists them.")
]
_PART = typer.Option("--part", metavar="P", help="A part's number, or a piece of its name. 1+2 is several as one.")
PartOption = Annotated[str, _PART]
OptionalPart = Annotated[str | None, _PART]
Soundfont = Annotated[
    Path | None,
    typer.Option(
        "--soundfont", metavar="FILE.sf2", help="A SoundFont, or built-in. Otherwise the best that is installed."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Write JSON to standard output, for scripts.")]
Csv = Annotated[bool, typer.Option("--csv", help="Write a table to standard output.")]
Destinations = Annotated[
    list[str] | None,
    typer.Option("--out", metavar="DEST", help="speakers, speakers:DEVICE, midi:PORT, a .wav or .mid file, or none."),
]
EnsembleOption = Annotated[
    int | None, typer.Option("--ensemble", metavar="PID", help="Which one, when several are running.")
]
NameOption = Annotated[str, typer.Option("--name", help="The player's name, for the desk.")]
InvitationArgument = Annotated[
    str, typer.Argument(metavar="INVITE", help="As `ripieno play --listen` prints it, or a file that holds it.")
]


def open_score(
    source: str,
    split_staves: bool = False,
    repeats: str = RepeatChoice.WRITTEN,
    movement: int | None = None,
    split_voices: bool = False,
    chords: bool = False,
) -> Score:
    from scores.loading import (  # `status` and `devices` read no score, and start sooner without it
        library_id,
        load_score,
    )

    with progress(f"Reading {source}") as report:
        score = load_score(source, split_staves, repeats, movement, report, split_voices=split_voices, chords=chords)
    if not library_id(source):
        return score
    from practice.store.pieces import with_kept_title

    return with_kept_title(score, source)
