"""A user's file as a partwise MusicXML tree: unpacked, decoded, within the limits, and repaired.

ABC text is converted. A file of another kind is refused with directions for exporting MusicXML.
"""

import codecs
import io
import re
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator
from html import unescape
from html.entities import name2codepoint
from xml.etree.ElementTree import Element, ParseError, XMLParser

from scores import limits
from scores.errors import InputError
from scores.limits import MEGABYTE
from scores.notation.document.elements import whole
from scores.text import guess_text

_ROOT = re.compile(rb"<score-(partwise|timewise)\b[^<>]*>")
_ABC = re.compile(rb"(?:\A(?:\xef\xbb\xbf)?|[\r\n])[ \t]*(?:%abc|X:[ \t]*\d)")
_PREFIXED_NAMESPACE = re.compile(rb"""\sxmlns:\w+\s*=\s*(?:"[^"]*"|'[^']*')""")
_LET_RING = re.compile(rb"<\?GP[^?]{0,200}<letring[^?]{0,200}\?>")
_PROLOG_BYTES = 100_000
_CONTROL_CHARACTERS = bytes(set(range(32)) - set(b"\t\n\r"))
_AMPERSAND = re.compile(rb"&(?:(\w{1,10});|(?!#))")
EXPORT = "Open it in your notation program and export it as MusicXML (in MuseScore: File > Export > MusicXML)."
_PICTURE = (
    "which only pictures the music. Export MusicXML from the program that made it (in MuseScore: File > Export > "
    "MusicXML), or scan it into MusicXML with a program such as Audiveris."
)
_OTHER_KINDS = {
    (b"%PDF",): f"this is a PDF, {_PICTURE}",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8"): f"this is an image, {_PICTURE}",
    (b"RIFF", b"fLaC", b"OggS", b"ID3"): "this is a recording, not a score. Give a MusicXML or MIDI file.",
    (b"\x0fSIBELIUS",): f"this is a Sibelius file. {EXPORT}",
    (b"ENIGMA",): f"this is a Finale file. {EXPORT}",
}
_CONTAINER = "META-INF/container.xml"
_CONTAINER_BYTES = 100_000
_ZIP_FAULTS = zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)
_DECLARATION = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""")
_DECLARATION_BYTES = 200
_AS_WINDOWS_MEANS = {"shift_jis": "cp932", "windows-31j": "cp932", "iso-8859-1": "cp1252", "gb2312": "gb18030"}


def parse_document(data: bytes) -> Element:
    text = to_utf8(unpack(data))
    if b"<letring" in text:  # Guitar Pro says it in a processing instruction, which the parser would drop
        text = _LET_RING.sub(b'<notations><tied type="let-ring"/></notations>', text)
    if b"<!ENTITY" in text:
        raise InputError("it defines XML entities, which no score needs and which are unsafe. Export it again.")
    opening = _ROOT.search(text, 0, _PROLOG_BYTES)
    if not opening and _ABC.search(text, 0, _PROLOG_BYTES):
        return _from_abc(text)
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


def _from_abc(text: bytes) -> Element:
    from scores.notation.abc.musicxml import to_musicxml
    from scores.notation.abc.reader import read_tune

    limits.check_limit(len(text), limits.ABC_BYTES, "bytes of ABC")
    return to_musicxml(read_tune(text.decode("utf-8-sig", "replace")))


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


def unpack(data: bytes) -> bytes:
    for magic, complaint in _OTHER_KINDS.items():
        if data.startswith(magic):
            raise InputError(complaint)
    if not data.startswith(b"PK"):
        return data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _read(archive, _score_entry(archive), limits.NOTATION_BYTES)
    except _ZIP_FAULTS as error:
        raise InputError("this compressed file is damaged, cut short or locked. Copy or export it again.") from error


def _score_entry(archive: zipfile.ZipFile) -> str:
    names = archive.namelist()
    if any(name.lower().endswith(".mscx") for name in names):
        raise InputError(f"this is a MuseScore file. {EXPORT}")
    if _CONTAINER in names:
        container = _read(archive, _CONTAINER, _CONTAINER_BYTES).decode("utf-8", "replace")
        if (root := re.search(r"""full-path\s*=\s*(["'])(.*?)\1""", container)) and unescape(root[2]) in names:
            return unescape(root[2])
    for name in names:
        if name.lower().endswith((".xml", ".musicxml")) and not name.startswith(("META-INF", "__MACOSX")):
            return name
    raise InputError(f"this compressed file holds no MusicXML. {EXPORT}")


def _read(archive: zipfile.ZipFile, name: str, limit_bytes: int) -> bytes:
    entry = archive.getinfo(name)
    limits.check_limit(entry.file_size, limit_bytes, "bytes when unpacked")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others unpack without bound
        raise InputError("it is compressed in a way that MusicXML does not allow. Unzip it, or export it again.")
    with archive.open(entry) as file:
        return file.read(entry.file_size)  # a header that understates the size gains nothing


def to_utf8(data: bytes) -> bytes:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return b"".join(text.encode() for text in _pieces(data, encoding, "replace"))
    # Editors save as UTF-8 and leave the declaration as it was; no legacy text is valid UTF-8 by chance.
    if _fits(data, "utf-8"):
        return data
    declaration = _DECLARATION.search(data, 0, _DECLARATION_BYTES)
    declared = declaration[1].decode().lower() if declaration else "utf-8"
    encoding = _AS_WINDOWS_MEANS.get(declared, declared)
    if encoding.startswith("utf") or not _fits(data, encoding):
        return guess_text(data).encode()
    return b"".join(text.encode(errors="replace") for text in _pieces(data, encoding, "strict"))


def _fits(data: bytes, encoding: str) -> bool:
    try:
        b"<".decode(encoding)  # refuses the codecs that are not for text
        deque(_pieces(data, encoding, "strict"), maxlen=0)
    except (UnicodeError, LookupError):
        return False
    return True


def _pieces(data: bytes, encoding: str, errors: str) -> Iterator[str]:
    """In pieces, because the whole text can take four times the memory of its bytes."""
    return codecs.iterdecode((data[at : at + MEGABYTE] for at in range(0, len(data), MEGABYTE)), encoding, errors)
