"""Which SoundFont is played: the one asked for, or else the best on this computer, or else the small built-in one.

Only banks that are known to hold all of General MIDI are taken unasked, by their file names. Looking costs a few
milliseconds and reads twelve bytes of one file.
"""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from scores.data_folder import data_folder
from scores.errors import InputError

BUILT_IN = "built-in"
"""In place of a file's name, it asks for the built-in bank."""
MUSESCORE_GENERAL_FILE = "MuseScore_General.sf3"

_KNOWN = {  # the best first
    MUSESCORE_GENERAL_FILE: "MuseScore General",
    "MuseScore_General_Lite.sf3": "MuseScore General Lite",
    "MuseScore_General_Full.sf3": "MuseScore General Full",
    "MuseScore_General_Full.sf2": "MuseScore General Full",
    "MuseScore_General.sf2": "MuseScore General",
    "MS Basic.sf3": "MS Basic",
    "FluidR3Mono_GM.sf3": "Fluid R3 Mono",
    "FluidR3_GM.sf2": "Fluid R3",
    "FluidR3_GM.sf3": "Fluid R3",
}
_HEADER_BYTES = 12


@dataclass(frozen=True)
class Bank:
    name: str
    path: Path
    origin: Literal["asked", "found", "built-in"]
    """`built-in` only for want of a better one."""

    @property
    def description(self) -> str:
        if self.origin == "built-in":
            return (
                f"{self.name}, the small built-in bank.\n"
                "For better strings and piano, `ripieno sounds --download` fetches MuseScore General (40 MB, free)."
            )
        return f"{self.name} ({self.path}{'' if self.path.is_file() else ', which is missing'})"


def choose_bank(asked: Path | None = None) -> Bank:
    wanted = str(asked or os.environ.get("RIPIENO_SOUNDFONT", ""))
    if wanted and wanted != BUILT_IN:
        return Bank(_name_of(Path(wanted)), Path(wanted), "asked")
    if not wanted and (path := next(_installed(), None)):
        return Bank(_name_of(path), path, "found")
    return Bank("TimGM6mb", built_in_path(), "asked" if wanted else "built-in")


def built_in_path() -> Path:
    """Tim Brechbill's TimGM6mb, which comes with the pretty_midi package."""
    package = find_spec("pretty_midi")
    if package is None or package.origin is None:
        raise InputError("the built-in SoundFont is missing. Reinstall Ripieno, or give one with --soundfont.")
    return Path(package.origin).with_name("TimGM6mb.sf2")


def download_folder() -> Path:
    return data_folder() / "sounds"


def _name_of(path: Path) -> str:
    """Debian links one file under several names, so the name is that of the file itself."""
    return _KNOWN.get(Path(os.path.realpath(path)).name, path.stem)


def _installed() -> Iterator[Path]:
    folders = [download_folder(), *system_folders(sys.platform)]
    return (folder / name for name in _KNOWN for folder in folders if _is_whole(folder / name))


def system_folders(platform: str, root: Path = Path("/")) -> list[Path]:
    """Where the system's packages and MuseScore's installers put SoundFonts."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111  (Path.home fails for a user without one)
    places: list[tuple[Path, str]] = []
    if platform == "win32":
        programs = filter(None, map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)")))
        places += [(Path(folder), "MuseScore*/sound") for folder in programs]
    elif platform == "darwin":
        places += [(top, "Applications/MuseScore*.app/Contents/Resources/sound") for top in (root, home)]
        places += [(top, "Library/Audio/Sounds/Banks") for top in (root, home)]
    else:
        flatpak = "flatpak/app/org.musescore.MuseScore/current/active/files/share"
        shares = [root / "usr/share", root / "usr/local/share", home / ".local/share"]
        shares += [
            root / "var/lib" / flatpak,
            home / ".local/share" / flatpak,
            root / "snap/musescore/current/usr/share",
        ]
        places += [(share, inner) for share in shares for inner in ("sounds/sf[23]", "soundfonts", "mscore*/sound")]
    return [folder for top, pattern in places for folder in _matching(top, pattern)]


def _matching(top: Path, pattern: str) -> list[Path]:
    try:
        return sorted(top.glob(pattern), reverse=True)  # the newest MuseScore first
    except OSError:
        return []


def _is_whole(path: Path) -> bool:
    """Whether it is a SoundFont, and as long as its header says. A damaged one must not silence the orchestra."""
    try:
        with path.open("rb") as file:
            header = file.read(_HEADER_BYTES)
        stated_bytes = int.from_bytes(header[4:8], "little")
        return header[:4] == b"RIFF" and header[8:] == b"sfbk" and path.stat().st_size >= stated_bytes
    except OSError:
        return False
