"""A user's file as a partwise MusicXML tree: unpacked, decoded, within the limits, and repaired."""

import re
from html.entities import name2codepoint
from xml.etree.ElementTree import Element, ParseError, XMLParser, tostring

from scores import limits
from scores.errors import InputError
from scores.notation.document.archive import EXPORT, unpack
from scores.notation.document.elements import whole
from scores.notation.document.encoding import to_utf8

_ROOT = re.compile(rb"<score-(partwise|timewise)\b[^<>]*>")
_PREFIXED_NAMESPACE = re.compile(rb"""\sxmlns:\w+\s*=\s*(?:"[^"]*"|'[^']*')""")
_PROLOG_BYTES = 100_000
_CONTROL_CHARACTERS = bytes(set(range(32)) - set(b"\t\n\r"))
_AMPERSAND = re.compile(rb"&(?:(\w{1,10});|(?!#))")


def parse_document(data: bytes) -> Element:
    text = to_utf8(unpack(data))
    if b"<!ENTITY" in text:
        raise InputError("it defines XML entities, which no score needs and which are unsafe. Export it again.")
    opening = _ROOT.search(text, 0, _PROLOG_BYTES)
    if not opening:
        kind = "a MuseScore file" if b"<museScore" in text[:_PROLOG_BYTES] else "not a MusicXML or MIDI score"
        raise InputError(f"this is {kind}. {EXPORT}")
    _check_size(text, timewise=opening[1] == b"timewise")
    root = _parse(text, opening)
    if root.tag == "score-timewise":
        _make_partwise(root)
    root[:] = [child for child in root if child.tag != "part" or child.find("measure") is not None]
    parts = root.findall("part")
    if not parts:
        raise InputError("this score has no bars. Export it again.")
    limits.check_limit(len(parts), limits.PARTS, "parts")
    for part in parts:
        _fill_long_rests(part)
    return root


def to_text(root: Element) -> str:
    try:
        return tostring(root, encoding="unicode")
    except RecursionError as error:
        raise InputError("its XML is nested more deeply than any score's. Export it again.") from error


def _check_size(text: bytes, timewise: bool) -> None:
    """By counting bytes, since building the tree is what takes the time and memory."""
    parts = max(1, text.count(b"<score-part "))
    limits.check_limit(parts, limits.PARTS, "parts")
    bars = text.count(b"<measure ") / (1 if timewise else max(parts, text.count(b"</part>")))
    limits.check_limit(bars, limits.BARS, "bars")
    limits.check_limit(text.count(b"<") - text.count(b"</"), limits.XML_ELEMENTS, "XML elements")


def _parse(text: bytes, opening: re.Match[bytes]) -> Element:
    # The parser never sees a document type, so it has no entities or defaults to expand. Nor does it see a namespace.
    prefixes = b"".join(_PREFIXED_NAMESPACE.findall(opening[0]))
    head = b"\n" * text.count(b"\n", 0, opening.end()) + b"<score-%b%b>" % (opening[1], prefixes)
    closing = b"</score-%b>" % opening[1]
    end = text.rfind(closing)
    body = memoryview(text)[opening.end() : end + len(closing) if end >= 0 else None]
    try:
        return _tree(head, body)
    except ParseError:
        mended = _AMPERSAND.sub(_character, bytes(body).translate(None, _CONTROL_CHARACTERS))
    try:
        return _tree(head, mended)
    except ParseError as error:
        raise InputError(f"this MusicXML is damaged or cut short ({error}). Export it again.") from error


def _tree(head: bytes, body: bytes | memoryview) -> Element:
    parser = XMLParser()
    parser.feed(head)
    parser.feed(body)
    root: Element = parser.close()
    return root


def _character(match: re.Match[bytes]) -> bytes:
    """Old exporters write &auml; and the like, and people type a bare &."""
    name = (match[1] or b"").decode()
    code = ord("'") if name == "apos" else name2codepoint.get(name)
    return b"&#%d;" % code if code else b"&amp;" + match[0][1:]


def _make_partwise(root: Element) -> None:
    parts: dict[str, Element] = {}
    measures = root.findall("measure")
    for index, measure in enumerate(measures):
        for content in measure.iterfind("part"):
            name = content.get("id", "")
            part = parts.setdefault(name, Element("part", id=name))
            limits.check_limit(len(parts), limits.PARTS, "parts")
            part.extend([Element("measure", skipped.attrib) for skipped in measures[len(part) : index + 1]])
            part[index].extend(content)
    root.tag = "score-partwise"
    root[:] = [*(child for child in root if child.tag != "measure"), *parts.values()]


def _fill_long_rests(part: Element) -> None:
    """A multi-bar rest should be followed by its other measures, but some programs leave them out."""
    measures = part.findall("measure")
    filled = []
    for measure, following in zip(measures, [*measures[1:], None], strict=True):
        filled.append(measure)
        count = whole(measure.findtext("attributes/measure-style/multiple-rest"), 1)
        number = whole(measure.get("number"), 0)
        if count > 1 and following is not None and whole(following.get("number"), 0) == number + count:
            limits.check_limit(len(filled) + count, limits.BARS, "bars")
            filled += [Element("measure", number=str(number + later)) for later in range(1, count)]
            closing = [line for line in measure.iterfind("barline") if line.get("location", "right") == "right"]
            measure[:] = [child for child in measure if child.tag != "note" and child not in closing]
            filled[-1].extend(closing)
    part[:] = filled
