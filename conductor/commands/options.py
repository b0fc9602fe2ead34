"""The arguments and options of every command that reads a score."""

from enum import StrEnum
from typing import Annotated

import typer

from conductor.console import progress
from scores.loading import load_score
from scores.model import Score


class RepeatChoice(StrEnum):
    WRITTEN = "written"
    NONE = "none"


ScoreArgument = Annotated[
    str, typer.Argument(metavar="SCORE", help="A MusicXML or MIDI file, or corpus:NAME for a work that is built in.")
]
SplitStaves = Annotated[bool, typer.Option("--split-staves", help="Make a part of each staff, such as each hand.")]
Repeats = Annotated[
    RepeatChoice, typer.Option("--repeats", help="Take the repeats as written, or play straight through.")
]
Movement = Annotated[
    int | None, typer.Option("--movement", metavar="N", help="Only this movement. `ripieno info` lists them.")
]
PartOption = Annotated[str, typer.Option("--part", metavar="P", help="A part's number, or a piece of its name.")]
Csv = Annotated[bool, typer.Option("--csv", help="Write a table to standard output.")]


def open_score(
    source: str, split_staves: bool = False, repeats: str = RepeatChoice.WRITTEN, movement: int | None = None
) -> Score:
    with progress(f"Reading {source}") as report:
        return load_score(source, split_staves, repeats, movement, report)
