"""Staff notation: runs Verovio, makes its SVG safe to show, and finds the notes and bars in it."""

import json
import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, tostring

from defusedxml.ElementTree import fromstring

from practice.engraving.extract import extract
from practice.engraving.model import DrawnBar, DrawnNote, Engraving, Layout
from scores.errors import InputError
from scores.model import Part, Score

_PIXELS_PER_UNIT = 0.42  # makes a staff 30 pixels high, as in a printed part
_STAFF_SPACE = 180.0  # in the units of Verovio's SVG
_TIMEOUT_SECONDS = 120
_FAILED = "This score could not be engraved, so it is shown as a piano roll."
_FOR_MARKING = {"mnumInterval": 1, "spacingLinear": 0.36, "spacingSystem": 8, "pageMarginTop": 70}
_FOR_CHORD_SYMBOLS = {"spacingLinear": 0.45}  # Verovio makes no room for them
_TRANSLATION = re.compile(r"translate\((-?[\d.]+),\s*(-?[\d.]+)\)")


def engrave(notation: Element, score: Score, parts: Sequence[Part], layout: Layout) -> Engraving:
    """The parts in staff notation. Raises `InputError` if Verovio fails, crashes or takes too long."""
    try:
        excerpt = extract(notation, score, parts, layout)
        pages = [read_svg(page) for page in _run_verovio(excerpt.musicxml, layout)]
    except (subprocess.SubprocessError, ParseError, ValueError, RecursionError) as error:
        raise InputError(_FAILED) from error
    by_id = {note.id: note for note in excerpt.notes}
    notes, bars = [], []
    for number, page in enumerate(pages):
        for group in page.findall("svg//g"):
            group[:] = [child for child in group if "placeholder" not in child.get("class", "")]
            name = group.get("id", "")
            if name in by_id:
                notes.append(_placed(by_id[name], group, number))
            elif name.startswith("bar-"):
                bars.append(DrawnBar(name, number, int(name.removeprefix("bar-"))))
            else:
                group.attrib.pop("id", None)  # unused ids make up a third of the page's bytes
    if not bars:
        raise InputError(_FAILED)
    drawn = {bar.bar: bar for bar in bars}
    bars += [replace(drawn[first], bar=bar) for bar, first in excerpt.joined_bars.items() if first in drawn]
    bars.sort(key=lambda bar: bar.bar)
    return Engraving(tuple(tostring(page, "unicode") for page in pages), tuple(notes), tuple(bars), _STAFF_SPACE)


def _run_verovio(notation: str, layout: Layout) -> list[str]:
    options = {
        "inputFrom": "musicxml",
        "pageWidth": round(min(max(layout.width_px, 200), 8000) / _PIXELS_PER_UNIT),
        "pageHeight": round(min(max(layout.height_px, 100), 20000) / _PIXELS_PER_UNIT),
        "adjustPageHeight": True,
        "pageMarginTop": 40,
        "pageMarginBottom": 40,
        "pageMarginRight": 20,
        "header": "none",
        "footer": "none",
        "expandNever": True,
        "svgViewBox": True,
        "svgFormatRaw": True,
        "xmlIdChecksum": True,  # the same score gives the same bytes
        **(_FOR_CHORD_SYMBOLS if "<harmony" in notation else {}),
        **(_FOR_MARKING if layout.for_marking else {}),
    }
    request = json.dumps({"notation": notation, "options": options}).encode()
    script = [sys.executable, "-P", str(Path(__file__).with_name("verovio_script.py"))]
    done = subprocess.run(script, input=request, capture_output=True, timeout=_TIMEOUT_SECONDS, check=True)
    pages: list[str] = json.loads(done.stdout)
    if not pages:
        raise ValueError("no pages")
    return pages


def _placed(note: DrawnNote, group: Element, page: int) -> DrawnNote:
    """The note with its page, and with the middle of its head, which Verovio places by its left edge."""
    head = group.find("g[@class='notehead']/use")
    corner = None if head is None else _TRANSLATION.search(head.get("transform", ""))
    if corner is None:
        return replace(note, page=page)
    return replace(note, page=page, x=float(corner[1]) + 0.6 * _STAFF_SPACE, y=float(corner[2]))


_HARMLESS = {"svg", "g", "defs", "use", "symbol", "style", "title", "text", "tspan"}
_HARMLESS |= {"path", "rect", "ellipse", "circle", "line", "polygon", "polyline"}


def read_svg(text: str) -> Element:
    """Parses SVG, without namespaces in its tags and without anything that could run, link or fetch."""
    root: Element = fromstring(text)
    for element in root.iter():
        element.tag = _local(element.tag)
        element[:] = [child for child in element if _local(child.tag) in _HARMLESS]
        named = ((_local(name), value) for name, value in element.attrib.items())
        element.attrib = {name: value for name, value in named if _harmless(name, value)}
    root.set("xmlns", "http://www.w3.org/2000/svg")
    return root


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _harmless(name: str, value: str) -> bool:
    if name == "href":
        return value.startswith("#")
    return not name.lower().startswith("on") and "url(" not in value.lower() and "\\" not in value
