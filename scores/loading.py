"""From what a user names as SCORE to a `Score`, always by way of extended MIDI.

Each conversion is kept in a cache on disk, by content and options. No fault in the cache stops a load.
"""

import hashlib
import os
import re
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

from platformdirs import user_cache_path

from scores import corpus, extended, limits, staves, voices
from scores.accompaniment import with_accompaniment
from scores.data_folder import data_folder, kept_score
from scores.errors import InputError, naming
from scores.files import read_bytes, replacing
from scores.limits import without_collection
from scores.midi import smf
from scores.model import Score
from scores.progress import Progress, no_progress
from scores.repertoire import built_in

LIBRARY_PREFIX = "library:"
READER_REVISION = 9  # raise it whenever the same file would be read differently
_KEPT_ENTRIES = 500
_CHECKSUM_BYTES = 4  # after the last track: without it, a damaged note would pass for an edited one


def load_score(
    source: str | Path,
    split_staves: bool = False,
    repeats: str = "written",
    movement: int | None = None,
    progress: Progress = no_progress,
    *,
    split_voices: bool = False,
    chords: bool = False,
) -> Score:
    """`repeats` is "written" or "none". `movement` counts from 1, and None is the whole file."""
    with naming(source), without_collection():
        path = path_of(source)
        data = read_bytes(path, limits.NOTATION_BYTES)
        score = _load(data, str(repeats) != "none", movement, progress)
    if not score.title:  # the file's name stays out of the cache, which is keyed by content
        score = replace(score, title=path.stem.encode(errors="replace").decode())
    if (piece_id := library_id(source)) and (entry := built_in(piece_id)):
        score = entry.edit(score)
    return arranged(score, split_staves, split_voices, chords)


def arranged(score: Score, split_staves: bool = False, split_voices: bool = False, chords: bool = False) -> Score:
    """The score with the parts that these options make."""
    if split_staves and any(part.hands_unknown for part in score.parts):
        score = staves.split(score)  # a track's voices are looked for in each hand
    if split_voices:
        score = voices.split(score)
    if split_staves:
        score = staves.split(score)
    return with_accompaniment(score) if chords else score


def notation_of(source: str | Path) -> Element | None:
    """The whole file as partwise MusicXML, or None for a MIDI file."""
    from scores.notation.document import parse_document

    with naming(source), without_collection():
        data = read_bytes(path_of(source), limits.NOTATION_BYTES)
        return None if smf.is_midi(data) else parse_document(data)


def library_id(source: str | Path) -> str | None:
    """The ID of `library:ID`."""
    name = str(source)
    return name.removeprefix(LIBRARY_PREFIX).strip().lower() if name.startswith(LIBRARY_PREFIX) else None


def path_of(source: str | Path) -> Path:
    """The file that a SCORE names."""
    name = str(source)
    if (piece_id := library_id(name)) is None:
        return corpus.corpus_path(name.removeprefix(corpus.PREFIX)) if name.startswith(corpus.PREFIX) else Path(name)
    if entry := built_in(piece_id):
        return path_of(entry.source)
    if re.fullmatch("[0-9a-f]{1,64}", piece_id) and (path := kept_score(data_folder(), piece_id)).is_file():
        return path
    raise InputError("the library has no such piece. `ripieno library` lists them.")


def _load(data: bytes, take_repeats: bool, movement: int | None, progress: Progress) -> Score:
    if smf.is_midi(data):
        limits.check_limit(len(data), limits.MIDI_BYTES, "bytes of MIDI")
        if movement not in (None, 1):
            raise InputError("a MIDI file is one movement. Leave out --movement, or use the MusicXML.")
        if extended.format_of(data):
            return _as_converted(extended.from_bytes(data), take_repeats)
    entry = _cache_entry(data, take_repeats, movement)
    if score := _fetch(entry):
        return score
    converted = extended.to_bytes(extended.fit_to_ticks(_read(data, take_repeats, movement, progress)))
    _store(entry, converted)
    return extended.from_own_bytes(converted)


def _as_converted(score: Score, take_repeats: bool) -> Score:
    if not take_repeats and len({bar.number for bar in score.bars}) < len(score.bars):
        raise InputError("its repeats are already written out. Convert the MusicXML again with --repeats none.")
    return score


def _read(data: bytes, take_repeats: bool, movement: int | None, progress: Progress) -> Score:
    if smf.is_midi(data):
        return extended.from_bytes(data)
    # Imported late, so that a load from the cache pays for none of it.
    from scores.notation.reader import read_notation
    from scores.notation.settings import Style

    return read_notation(data, take_repeats, movement, progress, Style())


def _cache_entry(data: bytes, *choices: object) -> Path:
    digest = hashlib.sha256(data)
    digest.update(repr((extended.FORMAT_VERSION, READER_REVISION, choices)).encode())
    folder = os.environ.get("RIPIENO_CACHE") or user_cache_path("ripieno", appauthor=False)
    return Path(folder) / "scores" / f"{digest.hexdigest()[:32]}.mid"


def _fetch(entry: Path) -> Score | None:
    try:
        stored = entry.read_bytes()
        data = stored[:-_CHECKSUM_BYTES]
        return extended.from_own_bytes(data) if stored == _with_checksum(data) else None
    except (OSError, InputError):
        return None


def _with_checksum(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)


def _store(entry: Path, data: bytes) -> None:
    with suppress(OSError, InputError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        with replacing(entry) as scratch:
            scratch.write_bytes(_with_checksum(data))
        for old in sorted(entry.parent.glob("*.mid"), key=lambda path: path.stat().st_mtime)[:-_KEPT_ENTRIES]:
            old.unlink()
