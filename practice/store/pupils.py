"""Who the pupils are, and where they sit.

A pupil at a stand is known by their device together with the name that they gave on it. A name alone would let anyone
read another's marks by typing it. Only the teacher names a pupil without a device, or says that two are one.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from practice.store.database import Connection, Store, date_now, new_id
from practice.store.pieces import drop_unused, enter_built_in
from scores.errors import InputError
from scores.model import Part, Score
from scores.text import printable
from shared_state.messages.directions import Source

NAMELESS = "Player"
LONGEST_NAME = 200


@dataclass(frozen=True)
class Pupil:
    """As they last were at one device."""

    id: str
    name: str
    source: Source
    instrument: str
    is_seated: bool
    """They had not left their seat, and so get it back."""


class _KeptPart(NamedTuple):
    number: int
    name: str
    program: int


def pupil_at(store: Store, device: str) -> Pupil | None:
    """Whoever last sat down with this device."""
    with store.reading() as database:
        row = database.execute(
            "SELECT id, pupils.name, source, instrument, seated FROM devices JOIN pupils ON id = pupil "
            "WHERE device = ? ORDER BY seen DESC, devices.rowid DESC",
            (device,),
        ).fetchone()
    return Pupil(row["id"], row["name"], row["source"], row["instrument"], bool(row["seated"])) if row else None


def sit_down(store: Store, device: str, name: str, source: Source, instrument: str) -> Pupil:
    """The pupil of this name on this device, who is new if there was none."""
    with store.writing() as database:
        rows = database.execute(
            "SELECT id, pupils.name, devices.name AS given FROM devices JOIN pupils ON id = pupil WHERE device = ?",
            (device,),
        )
        known = next((row for row in rows if _key(name) in (row["given"], _key(row["name"]))), None)
        pupil_id, shown, given = known or (_new_pupil(database, name), _tidy(name), _key(name))
        database.execute(
            "INSERT OR REPLACE INTO devices VALUES (?, ?, ?, ?, ?, 1, ?)",
            (device, given, pupil_id, source, instrument, date_now()),
        )
    return Pupil(pupil_id, shown, source, instrument, is_seated=True)


def stand_up(store: Store, device: str) -> None:
    with store.writing() as database:
        database.execute("UPDATE devices SET seated = 0 WHERE device = ?", (device,))


def pupil_named(store: Store, name: str) -> str:
    """The id of the one pupil of this name, who is new if there is none. Of several, one without a device is meant."""
    with store.writing() as database:
        rows = database.execute("SELECT id, name, id IN (SELECT pupil FROM devices) AS has_device FROM pupils")
        named = [row for row in rows if _key(row["name"]) == _key(name)]
        named = named if len(named) == 1 else [row for row in named if not row["has_device"]]
        return str(named[0]["id"]) if named else _new_pupil(database, name)


def name_of(store: Store, pupil_id: str) -> str:
    with store.reading() as database:
        return _name_of(database, pupil_id)


def keep_seat(store: Store, pupil_id: str, piece_id: str, parts: Sequence[Part]) -> None:
    kept = json.dumps([_KeptPart(part.number, part.name, part.program) for part in parts])
    with store.writing() as database:
        enter_built_in(database, piece_id)
        database.execute("INSERT OR REPLACE INTO seats VALUES (?, ?, ?, ?)", (pupil_id, piece_id, kept, date_now()))


def parts_for(store: Store, pupil_id: str, piece_id: str, score: Score) -> tuple[int, ...]:
    """The parts that they had in this piece. In a new one, those most like their last: by name, sound, then number."""
    with store.reading() as database:
        row = database.execute(
            "SELECT parts FROM seats WHERE pupil = ? ORDER BY piece = ? DESC, date DESC", (pupil_id, piece_id)
        ).fetchone()
    playable = [part for part in score.parts if part.notes or part.slashes]

    def most_like(kept: _KeptPart) -> Part:
        return min(
            playable,
            key=lambda part: (
                _key(part.name) != _key(kept.name),
                part.drums,
                part.program != kept.program,
                abs(part.number - kept.number),
            ),
        )

    parts = [most_like(_KeptPart(*kept)) for kept in json.loads(row["parts"])] if row and playable else playable[:1]
    return tuple(dict.fromkeys(part.number for part in parts if part.drums == parts[0].drums))


def rename_pupil(store: Store, pupil_id: str, name: str) -> None:
    with store.writing() as database:
        _name_of(database, pupil_id)
        database.execute("UPDATE pupils SET name = ? WHERE id = ?", (_tidy(name), pupil_id))


def merge_pupils(store: Store, pupil_id: str, into_id: str) -> None:
    """For a pupil with a new phone, or who mistyped their name. Where both have a seat or plan, `into_id`'s stays."""
    with store.writing() as database:
        for each in (pupil_id, into_id):
            _name_of(database, each)
        if pupil_id != into_id:
            for table in ("devices", "seats", "runs", "plans"):
                database.execute(f"UPDATE OR IGNORE {table} SET pupil = ? WHERE pupil = ?", (into_id, pupil_id))
            database.execute("DELETE FROM pupils WHERE id = ?", (pupil_id,))


def delete_pupil(store: Store, pupil_id: str) -> None:
    """With their devices, seats, runs, reports, sound and plans."""
    with store.writing() as database:
        _name_of(database, pupil_id)
        database.execute("DELETE FROM pupils WHERE id = ?", (pupil_id,))
        drop_unused(database)


def _new_pupil(database: Connection, name: str) -> str:
    database.execute("INSERT INTO pupils VALUES (?, ?)", (pupil_id := new_id(), _tidy(name)))
    return pupil_id


def _name_of(database: Connection, pupil_id: str) -> str:
    if row := database.execute("SELECT name FROM pupils WHERE id = ?", (pupil_id,)).fetchone():
        return str(row["name"])
    raise InputError("there is no such pupil. They may have been deleted.")


def _tidy(name: str) -> str:
    return " ".join(printable(name).split())[:LONGEST_NAME] or NAMELESS


def _key(name: str) -> str:
    return _tidy(name).casefold()
