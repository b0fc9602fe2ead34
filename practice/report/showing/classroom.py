"""The teacher's table: a row for each player."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import astuple, fields
from urllib.parse import quote

from practice.report.model import Figures, Report
from practice.report.showing.page import document, text
from scores.text import printable

_HEADINGS = (
    *("Player", "Part", "Notes", "Right (%)", "Wrong", "Missed", "Extra", "Not judged", "Stops", "Tempo"),
    *("Off the beat (ms)", "Off pitch (cents)", "Practise"),
)
_EXPLANATION = (
    "Tempo is in quarter notes a minute. Off the beat and off pitch are those of a typical note, so less is better. "
    "Notes that we were not sure of are not judged, and count against nobody."
)


def class_table(reports: Sequence[Report]) -> list[list[str]]:
    """The headings, and then the rows."""
    return [list(_HEADINGS), *map(_row, reports)]


def _row(report: Report) -> list[str]:
    figures = ["" if figure is None else str(figure) for figure in astuple(report.figures)]
    return [report.name, report.part_name, *figures, ", ".join(passage.label for passage in report.passages)]


def class_csv(reports: Sequence[Report]) -> str:
    """For a spreadsheet, with the players' names."""
    return _csv([[_inert(cell) for cell in row] for row in class_table(reports)])


def figures_csv(reports: Sequence[Report]) -> str:
    """For a program: numbers alone, with the takes counted from 1, and nan for what could not be measured."""
    rows = [
        [number, *(math.nan if figure is None else figure for figure in astuple(report.figures))]
        for number, report in enumerate(reports, 1)
    ]
    return _csv([["take", *(field.name for field in fields(Figures))], *rows])


def _csv(rows: Sequence[Sequence[object]]) -> str:
    table = io.StringIO()
    csv.writer(table, lineterminator="\n").writerows(rows)
    return table.getvalue()


def _inert(cell: str) -> str:
    """A spreadsheet would run a name that begins like a formula."""
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def class_html(reports: Sequence[Report], file_names: Sequence[str]) -> str:
    """Each name links to that player's report, in a file beside this one."""
    headings, *rows = class_table(reports)
    lines = ["".join(f'<th scope="col">{heading}</th>' for heading in headings)]
    for (name, *cells), file_name in zip(rows, file_names, strict=True):
        link = f'<th scope="row"><a href="{quote(file_name, errors="surrogateescape")}">{text(name)}</a></th>'
        lines.append(link + "".join(f"<td>{text(cell)}</td>" for cell in cells))
    table = f'<div class="class"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'
    title = reports[0].title
    heading = f'<h1>{text(title)}</h1><p class="player">The whole class</p>'
    return document(f"The class: {title}", [heading, table, f"<p>{_EXPLANATION}</p>"])
