"""Reports as files: one player's HTML page, and the class's table as HTML or CSV.

The HTML has no script and needs nothing from outside, so that it can be mailed or printed.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields
from html import escape
from importlib.resources import files
from urllib.parse import quote

from practice.report.model import Figures, Report
from practice.report.signs import legend_entry
from practice.spreadsheet import spreadsheet_csv
from scores.text import without_overrides

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:"


def report_html(report: Report) -> str:
    """One player's report, as a whole HTML document."""
    return _document(f"{report.name}: {report.title}", _sections(report))


def _document(title: str, body: Iterable[str]) -> str:
    style = files("practice.report").joinpath("style.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{_escaped(title)}</title>\n<style>\n{style}</style>\n<main>",
            *body,
            "</main>\n</html>\n",
        ]
    )


def _escaped(words: str) -> str:
    """Escapes a user's text for HTML. Bytes of a file name that are no valid Unicode become question marks."""
    return escape(without_overrides(words).encode(errors="replace").decode())


def _list(tag: str, name: str, items: Iterable[str]) -> str:
    rows = "".join(f"<li>{item}</li>" for item in items)
    return f'<{tag} class="{name}">{rows}</{tag}>' if rows else ""


def _sections(report: Report) -> Iterator[str]:
    player = f"{_escaped(report.name)} · {_escaped(report.part_name)}"
    yield f'<h1>{_escaped(report.title)}</h1><p class="player">{player}</p>'
    yield f'<p class="summary">{_escaped(report.summary)}</p>'
    yield _list("ul", "remarks", map(_escaped, report.remarks))
    if report.plots:
        passages = (
            f"<strong>{_escaped(passage.label)}</strong> {_escaped(passage.why)}" for passage in report.passages
        )
        yield "<h2>What to practise</h2>"
        yield _list("ol", "passages", passages) or "<p>No passage stands out. Well played.</p>"
    if report.pages:
        yield "<h2>Your part</h2>"
        yield _list("ul", "signs", map(legend_entry, report.signs))
        yield f'<div class="music" role="img" aria-label="The marked part">{"".join(report.pages)}</div>'
    if report.stops:
        yield "<h2>Where you stopped</h2>" + _list("ul", "stops", map(_escaped, report.stops))
    if report.plots:
        yield "<h2>Along the way</h2>"
        yield from (f"<figure>{svg}<figcaption>{_escaped(words)}</figcaption></figure>" for svg, words in report.plots)
    if report.bars:
        rows = (f"<strong>{_escaped(label)}</strong> {_escaped(words)}" for label, words in report.bars)
        yield "<h2>Bar by bar</h2>" + _list("ul", "bars", rows)


_HEADINGS = (
    *("Player", "Part", "Notes", "Right (%)", "Wrong", "Missed", "Extra", "Not judged", "Stops", "Tempo"),
    *("Off the beat (ms)", "Off pitch (cents)", "Practise"),
)
_EXPLANATION = (
    "Tempo is in quarter notes a minute. Off the beat and off pitch are those of a typical note, so less is better. "
    "Notes that we were not sure of are not judged, and count against nobody."
)


def class_table(reports: Sequence[Report]) -> list[list[str]]:
    """The teacher's table as text: a row of headings, then a row for each report."""
    return [list(_HEADINGS), *map(_row, reports)]


def _row(report: Report) -> list[str]:
    figures = ["" if figure is None else str(figure) for figure in astuple(report.figures)]
    return [report.name, report.part_name, *figures, ", ".join(passage.label for passage in report.passages)]


def class_csv(reports: Sequence[Report]) -> str:
    """The class table as CSV for a spreadsheet, with the players' names."""
    return spreadsheet_csv(class_table(reports))


def figures_csv(reports: Sequence[Report]) -> str:
    """The figures as CSV for a program: takes are numbered from 1, and nan is what could not be measured."""
    rows = [
        [number, *(math.nan if figure is None else figure for figure in astuple(report.figures))]
        for number, report in enumerate(reports, 1)
    ]
    return spreadsheet_csv([["take", *(field.name for field in fields(Figures))], *rows])


def class_html(reports: Sequence[Report], file_names: Sequence[str]) -> str:
    """The class table as an HTML document. Each name links to its entry of `file_names`, in the same folder."""
    headings, *rows = class_table(reports)
    lines = ["".join(f'<th scope="col">{heading}</th>' for heading in headings)]
    for (name, *cells), file_name in zip(rows, file_names, strict=True):
        link = f'<th scope="row"><a href="{quote(file_name, errors="surrogateescape")}">{_escaped(name)}</a></th>'
        lines.append(link + "".join(f"<td>{_escaped(cell)}</td>" for cell in cells))
    table = f'<div class="class"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'
    title = reports[0].title
    heading = f'<h1>{_escaped(title)}</h1><p class="player">The whole class</p>'
    return _document(f"The class: {title}", [heading, table, f"<p>{_EXPLANATION}</p>"])
