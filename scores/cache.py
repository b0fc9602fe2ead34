"""Extended MIDI of the scores read before. The cache is only ever a help: no fault in it stops a load."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from scores import extended
from scores.errors import InputError
from scores.files import replacing
from scores.model import Score

READER_REVISION = 4  # raise it whenever the same file would be read differently
_KEPT_ENTRIES = 500


def entry_for(data: bytes, *choices: object) -> Path:
    digest = hashlib.sha256(data)
    digest.update(repr((extended.FORMAT_VERSION, READER_REVISION, choices)).encode())
    folder = os.environ.get("RIPIENO_CACHE") or user_cache_path("ripieno", appauthor=False)
    return Path(folder) / "scores" / f"{digest.hexdigest()[:32]}.mid"


def fetch(entry: Path) -> Score | None:
    try:
        return extended.from_bytes(entry.read_bytes())
    except (OSError, InputError):
        return None


def store(entry: Path, data: bytes) -> None:
    with suppress(OSError, InputError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        with replacing(entry) as scratch:
            scratch.write_bytes(data)
        for old in sorted(entry.parent.glob("*.mid"), key=lambda path: path.stat().st_mtime)[:-_KEPT_ENTRIES]:
            old.unlink()
