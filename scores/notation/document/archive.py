"""Getting the MusicXML out of a compressed file, and telling users what to do with files of other kinds."""

import io
import re
import zipfile
import zlib
from html import unescape

from scores import limits
from scores.errors import InputError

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
