"""The tables and the sample data of a SoundFont file (SoundFont 2.04, sections 4 to 7)."""

import mmap
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from scores.errors import InputError

DAMAGED = "this SoundFont is damaged or cut short. Download or copy it again."
_ROWS = {
    "phdr": "<20xHHH12x",  # program, bank, first zone
    "pbag": "<HH",  # first generator, first modulator
    "pmod": "<HHhHH",
    "pgen": "<Hh",
    "inst": "<20xH",  # first zone
    "ibag": "<HH",
    "imod": "<HHhHH",
    "igen": "<Hh",
    "shdr": "<20xIIIIIBb2xH",
}
_LARGEST_TABLE_BYTES = 4_000_000  # rows are numbered in 16 bits

Table = list[tuple[int, ...]]


class Sample(NamedTuple):
    start: int
    end: int
    loop_start: int
    loop_end: int
    rate: int
    root_key: int
    correction_cents: int
    flags: int


@dataclass(frozen=True)
class Contents:
    tables: dict[str, Table]
    sound: memoryview
    """Mapped and not read, since a SoundFont may be larger than the memory."""


def read_contents(path: Path) -> Contents:
    data = _mapped(path)
    if bytes(data[:4]) != b"RIFF" or bytes(data[8:12]) != b"sfbk":
        raise InputError("this is not a SoundFont. Give a General MIDI .sf2 or .sf3 file, unpacked.")
    chunks = {name: body for outer, group in _chunks(data[12:]) if outer == "LIST" for name, body in _chunks(group[4:])}
    try:
        if any(len(chunks[name]) > _LARGEST_TABLE_BYTES for name in _ROWS):
            raise InputError(DAMAGED)
        return Contents(
            {name: list(struct.iter_unpack(row, chunks[name])) for name, row in _ROWS.items()}, chunks["smpl"]
        )
    except (KeyError, struct.error) as error:
        raise InputError(DAMAGED) from error


def _mapped(path: Path) -> memoryview:
    if not path.is_file():
        raise InputError("there is no such SoundFont file. Check its name and folder.")
    try:
        with path.open("rb") as file:
            return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if file.read(1) else b"")
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror or error}).") from error


def _chunks(data: memoryview) -> Iterator[tuple[str, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        if not name.strip().isalnum():
            return
        yield name.decode("ascii"), data[at + 8 : at + 8 + size]
        at += 8 + size
        at += size % 2 and bytes(data[at : at + 1]) == b"\0"  # compressed SoundFonts leave out the padding
