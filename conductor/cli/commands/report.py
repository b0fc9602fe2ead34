"""`ripieno report`: how a take went, or how a whole class did."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated
from xml.etree.ElementTree import Element

import typer

from bridge.takes import Take, open_take
from conductor.cli.options import (
    Chords,
    Csv,
    MovementOption,
    OptionalPart,
    RepeatChoice,
    Repeats,
    ScoreArgument,
    SplitStaves,
    SplitVoices,
    open_score,
)
from conductor.runtime.console import plain, progress, tell
from conductor.runtime.virtual import render
from conductor.transport.transport import Transport
from practice.rehearsal import landmarks_of, load_plan
from practice.report import Report, build_report, class_csv, class_html, figures_csv, levelled, report_html
from scores.errors import InputError, naming
from scores.files import check_output, numbered, replacing
from scores.interpretation import Interpretation, Landmark
from scores.limits import check_length
from scores.loading import notation_of
from scores.lookup import find_parts
from scores.model import Score
from shared_state.messages.directions import Options
from shared_state.messages.sounds import NoteOn

LONGEST_SECONDS = 60 * 60
# An orchestra that could still wait for each note would hide every late one.
ENSEMBLE = Options(latency_seconds=0.2)


def command(
    source: ScoreArgument,
    take_names: Annotated[
        list[str], typer.Argument(metavar="TAKE...", help="One for each pupil. P=TAKE gives a take its own part.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.html", help="The report or, for several takes, their table.")
    ],
    part_name: OptionalPart = None,
    plan_path: Annotated[
        Path | None, typer.Option("--plan", metavar="PLAN", help="Compare with this plan too.")
    ] = None,
    table: Annotated[Path | None, typer.Option(metavar="CLASS.csv", help="Write the table for a spreadsheet.")] = None,
    csv: Csv = False,
    split_staves: SplitStaves = False,
    split_voices: SplitVoices = False,
    chords: Chords = False,
    repeats: Repeats = RepeatChoice.WRITTEN,
    movement: MovementOption = None,
) -> None:
    """Tell how a take went, bar by bar, in one HTML file. Several takes give a file each, and a table of the class."""
    named = [_part_and_path(name, part_name) for name in take_names]
    files = _files(output, [path for _, path in named])
    inputs: list[str | Path] = [source, *(path for _, path in named), *filter(None, [plan_path])]
    for path in (output, *files):
        check_output(path, [".html", ".htm"], inputs)
    if table:
        check_output(table, [".csv"], inputs)
    takes = [_open(path) for _, path in named]
    score = open_score(source, split_staves, repeats, movement, split_voices, chords)
    parts = [_part_numbers(score, name) for name, _ in named]
    planned, notation = _planned(score, plan_path, parts), notation_of(source)
    reports = [
        _report(score.merged(own), notation, own[0], take, planned.get(own, ()))
        for own, take in zip(parts, takes, strict=True)
    ]
    _write(reports, files, output, table)
    if csv:
        print(figures_csv(reports), end="")
        return
    for report in reports:
        print(plain(f"{report.name}: {report.summary}"))
        for passage in report.passages:
            print(plain(f"  {passage.label}: {passage.why}"))


def _part_and_path(name: str, part_name: str | None) -> tuple[str | None, Path]:
    own_part, _, path = name.partition("=")
    return (own_part, Path(path)) if path and not Path(name).exists() else (part_name, Path(name))


def _open(path: Path) -> Take:
    take = open_take(path)
    with naming(path):
        check_length(take.seconds, LONGEST_SECONDS)
    return take


def _part_numbers(score: Score, name: str | None) -> tuple[int, ...]:
    if name is None and len(score.parts) > 1:
        choices = ", ".join(f"{part.number} ({part.name})" for part in score.parts)
        raise InputError(f"which part was played? Add --part, and choose from: {choices}.")
    return find_parts(score, name or 1)


def _planned(
    score: Score, path: Path | None, parts: Sequence[tuple[int, ...]]
) -> dict[tuple[int, ...], tuple[Landmark, ...]]:
    if path is None:
        return {}
    plan = load_plan(path, score)
    planned = tuple(sorted((plan.part, *plan.also)))
    if planned not in parts:
        label = "+".join(map(str, planned))
        raise InputError(f"{path}: this plan is for part {label}, which no take plays. Leave out --plan.")
    return {planned: landmarks_of(score, plan)}


def _files(output: Path, takes: Sequence[Path]) -> list[Path]:
    """Where each report goes. Two pupils' takes may well have one name."""
    if len(takes) == 1:
        return [output]
    files: dict[str, Path] = {}
    for take in takes:
        stem = re.sub(r"\W+", "-", f"{output.stem[:30]}-{take.stem[:40]}")
        path = next(path for path in numbered(output.with_stem(stem)) if path.name.casefold() not in files)
        files[path.name.casefold()] = path
    return list(files.values())


def _report(score: Score, notation: Element | None, part: int, take: Take, landmarks: tuple[Landmark, ...]) -> Report:
    with progress(f"Listening to {take.path.name}") as done:
        take = levelled(take)
        ensemble: list[NoteOn] = []
        if len(score.parts) > 1 and score.part(part).notes:
            podium = Transport(score, ENSEMBLE, Interpretation(landmarks))
            messages = render(podium, [(part, take)], progress=lambda share: done(share / 2))
            ensemble = [message for message in messages if isinstance(message, NoteOn)]
        return build_report(score, take, part, notation, "", landmarks, ensemble, lambda share: done((1 + share) / 2))


def _write(reports: Sequence[Report], files: Sequence[Path], output: Path, table: Path | None) -> None:
    texts = {path: report_html(report) for path, report in zip(files, reports, strict=True)}
    if len(reports) > 1:
        texts[output] = class_html(reports, [path.name for path in files])
    if table:
        texts[table] = "\ufeff" + class_csv(reports)  # without the mark, Excel misreads accents
    for path, text in texts.items():
        with replacing(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
        tell(f"Wrote {path}.")
