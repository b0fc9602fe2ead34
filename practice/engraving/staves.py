"""Notation on staves, by Verovio."""

import json
import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, tostring

from practice.engraving.extract import extract
from practice.engraving.model import DrawnBar, DrawnNote, Engraving
from practice.engraving.svg import read_svg
from scores.errors import InputError
from scores.model import Part

_PIXELS_PER_UNIT = 0.42  # makes a staff 30 pixels high, as in a printed part
_STAFF_SPACE = 180.0  # in the units of Verovio's SVG
_PATIENCE_SECONDS = 120
_FOR_MARKING = {"mnumInterval": 1, "spacingLinear": 0.36, "spacingSystem": 8, "pageMarginTop": 70}
_TRANSLATION = re.compile(r"translate\((-?[\d.]+),\s*(-?[\d.]+)\)")


def engrave(notation: str, parts: Sequence[Part], width_px: int, height_px: int, for_marking: bool) -> Engraving:
    try:
        excerpt, unplaced = extract(notation, parts)
        pages = [read_svg(page) for page in _press(excerpt, width_px, height_px, for_marking)]
    except (subprocess.SubprocessError, ParseError, ValueError) as error:
        raise InputError("This score could not be engraved, so it is shown as a piano roll.") from error
    by_id = {note.id: note for note in unplaced}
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
                group.attrib.pop("id", None)  # a third of the page's size, and of no use
    return Engraving(tuple(tostring(page, "unicode") for page in pages), tuple(notes), tuple(bars), _STAFF_SPACE)


def _press(notation: str, width_px: int, height_px: int, for_marking: bool) -> list[str]:
    options = {
        "inputFrom": "musicxml",
        "pageWidth": round(min(max(width_px, 200), 8000) / _PIXELS_PER_UNIT),
        "pageHeight": round(min(max(height_px, 100), 20000) / _PIXELS_PER_UNIT),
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
        **(_FOR_MARKING if for_marking else {}),
    }
    request = json.dumps({"notation": notation, "options": options}).encode()
    script = [sys.executable, "-P", str(Path(__file__).with_name("press.py"))]
    done = subprocess.run(script, input=request, capture_output=True, timeout=_PATIENCE_SECONDS, check=True)
    pages: list[str] = json.loads(done.stdout)
    if not pages:
        raise ValueError("no pages")
    return pages


def _placed(note: DrawnNote, group: Element, page: int) -> DrawnNote:
    head = group.find("g[@class='notehead']/use")
    corner = None if head is None else _TRANSLATION.search(head.get("transform", ""))
    if corner is None:
        return replace(note, page=page)
    return replace(note, page=page, x=float(corner[1]) + 0.6 * _STAFF_SPACE, y=float(corner[2]))
