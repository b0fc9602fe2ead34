"""Names for a recording's files that every system accepts, and that no earlier recording has."""

import re
import sys
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

from scores.errors import InputError
from scores.files import numbered

_NUMBERED = re.compile(r"([0-9]{1,6})-")
_LONGEST_WORDS = 24  # two of these, at four bytes a letter, still fit a file name


def prepare_folder(folder: Path) -> None:
    """Find out before the music whether it can be kept."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and a recording needs a folder. Choose another name.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot record here ({error.strerror or error}). Choose another place.") from error


def claim_run(folder: Path) -> str:
    """The next free number. Its performance file is made at once, as two ensembles may record into one folder."""
    prepare_folder(folder)
    taken = (int(match[1]) for path in folder.iterdir() if (match := _NUMBERED.match(path.name)))
    number = max(taken, default=0)
    while True:
        number += 1
        with suppress(FileExistsError):
            performance_path(folder, f"{number:02}").touch(exist_ok=False)
            return f"{number:02}"


def performance_path(folder: Path, run: str) -> Path:
    return folder / f"{run}-performance.mid"


def take_path(folder: Path, run: str, words: Collection[str], suffix: str, taken: Collection[Path]) -> Path:
    stem = "-".join(filter(None, (run, "take", *map(_plain, words))))
    return next(path for path in numbered(folder / f"{stem}{suffix}") if path not in taken and not path.exists())


def _plain(text: str) -> str:
    """Letters and digits of any script, in lower case since some systems do not tell the cases apart."""
    kept = (c if unicodedata.category(c)[0] in "LMN" else " " for c in unicodedata.normalize("NFC", text).lower())
    words = "-".join("".join(kept).split())[:_LONGEST_WORDS].strip("-")
    return words.encode(sys.getfilesystemencoding(), "ignore").decode(sys.getfilesystemencoding())
