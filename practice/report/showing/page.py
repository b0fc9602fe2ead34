"""A report as one HTML file, which needs no script and nothing from outside."""

from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files

from practice.report.model import Report
from practice.report.showing.signs import sample

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:"


def report_html(report: Report) -> str:
    return document(f"{report.name}: {report.title}", _sections(report))


def document(title: str, body: Iterable[str]) -> str:
    style = files("practice.report.showing").joinpath("style.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{text(title)}</title>\n<style>\n{style}</style>\n<main>",
            *body,
            "</main>\n</html>\n",
        ]
    )


def text(words: str) -> str:
    """Whatever a name holds, even half a character from a file name, it is shown and not obeyed."""
    return escape(words.encode(errors="replace").decode())


def _list(tag: str, name: str, items: Iterable[str]) -> str:
    rows = "".join(f"<li>{item}</li>" for item in items)
    return f'<{tag} class="{name}">{rows}</{tag}>' if rows else ""


def _sections(report: Report) -> Iterator[str]:
    yield f'<h1>{text(report.title)}</h1><p class="player">{text(report.name)} · {text(report.part_name)}</p>'
    yield f'<p class="summary">{text(report.summary)}</p>'
    yield _list("ul", "remarks", map(text, report.remarks))
    if report.plots:
        passages = (f"<strong>{text(passage.label)}</strong> {text(passage.why)}" for passage in report.passages)
        yield "<h2>What to practise</h2>"
        yield _list("ol", "passages", passages) or "<p>No passage stands out. Well played.</p>"
    if report.pages:
        yield "<h2>Your part</h2>"
        yield _list("ul", "signs", map(sample, report.signs))
        yield f'<div class="music" role="img" aria-label="The marked part">{"".join(report.pages)}</div>'
    if report.stops:
        yield "<h2>Where you stopped</h2>" + _list("ul", "stops", map(text, report.stops))
    if report.plots:
        yield "<h2>Along the way</h2>"
        yield from (f"<figure>{svg}<figcaption>{text(words)}</figcaption></figure>" for svg, words in report.plots)
    if report.bars:
        rows = (f"<strong>{text(label)}</strong> {text(words)}" for label, words in report.bars)
        yield "<h2>Bar by bar</h2>" + _list("ul", "bars", rows)
