"""The library: the built-in pieces and the user's own, each with the way it was last set up."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from practice.store.database import Connection, Store, date_now
from scores import limits
from scores.data_folder import kept_score
from scores.errors import InputError, naming
from scores.files import read_bytes
from scores.interpretation import Groove
from scores.loading import library_id, path_of
from scores.model import Score
from scores.repertoire import built_in, repertoire
from scores.text import fold_text, printable
from shared_state.messages.directions import Level
from shared_state.messages.requests import ScoreOptions

LONGEST_TITLE = 200
_ID_DIGITS = 12


class _Kept(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class KeptLoop(_Kept):
    first: int
    last: int
    """As `Bar.number` counts."""
    faster: float = 0.0


class DeviceSeat(_Kept):
    """One of the host's own instruments or microphones."""

    source: str
    parts: tuple[int, ...]


class PieceSetup(_Kept):
    options: ScoreOptions = ScoreOptions()
    controls: dict[str, bool | int | float | None] = {}
    """Fields of `Options`."""
    levels: tuple[Level, ...] = ()
    loop: KeptLoop | None = None
    loops: tuple[KeptLoop, ...] = ()
    """Those that were used, the latest first."""
    bar: int | None = None
    """Where the orchestra stood."""
    devices: tuple[DeviceSeat, ...] = ()
    groove: Groove | None = None

    def with_options(self, options: ScoreOptions) -> "PieceSetup":
        """Other options make other parts or bars, so what names one no longer holds."""
        if options == self.options:
            return self
        changes = {"options": options, "controls": self.controls | {"leader": None}, "levels": (), "devices": ()}
        if options.movement != self.options.movement:
            changes |= {"loop": None, "loops": (), "bar": None, "groove": None}
        return self.model_copy(update=changes)


@dataclass(frozen=True)
class LibraryPiece:
    id: str
    title: str
    built_in: bool
    level: int | None = None
    composer: str = ""
    players: str = ""
    model_written: bool = False
    opened: str | None = None
    runs: int = 0


def list_pieces(store: Store, search: str = "") -> list[LibraryPiece]:
    """The user's own, the latest first, and then the built-in ones by level. `search` is words that all occur."""
    with store.reading() as database:
        rows = database.execute(
            "SELECT id, title, built_in, opened, (SELECT count(*) FROM runs WHERE piece = pieces.id) AS runs "
            "FROM pieces WHERE NOT removed ORDER BY opened DESC, rowid DESC"
        ).fetchall()
    used = {row["id"]: (row["opened"], row["runs"]) for row in rows}
    pieces = [
        LibraryPiece(row["id"], row["title"], False, opened=row["opened"], runs=row["runs"])
        for row in rows
        if not row["built_in"]
    ]
    for entry in sorted(repertoire(), key=lambda entry: entry.level):
        about = entry.level, entry.composer, entry.players, entry.model_written
        pieces.append(LibraryPiece(entry.id, entry.title, True, *about, *used.get(entry.id, (None, 0))))
    words = fold_text(search).split()
    return [
        piece
        for piece in pieces
        if all(word in fold_text(f"{piece.title} {piece.composer} {piece.players}") for word in words)
    ]


def add_piece(store: Store, source: str | Path, title: str) -> str:
    """Keep a copy of a SCORE that has been read without fault, and return its id. The same file is the same piece."""
    with naming(source):
        data = read_bytes(path_of(source), limits.NOTATION_BYTES)
    for entry in repertoire():
        if (path := path_of(entry.source)).stat().st_size == len(data) and path.read_bytes() == data:
            return entry.id
    piece_id = hashlib.sha256(data).hexdigest()[:_ID_DIGITS]
    with store.writing({kept_score(store.folder, piece_id): data}) as database:
        database.execute(
            "INSERT INTO pieces (id, title, built_in) VALUES (?, ?, 0) ON CONFLICT DO UPDATE SET removed = 0",
            (piece_id, _tidy(title) or "Untitled"),
        )
    return piece_id


def rename_piece(store: Store, piece_id: str, title: str) -> None:
    if not _tidy(title):
        raise InputError("a piece needs a title.")
    with store.writing() as database:
        _check_own(database, piece_id, "renamed")
        database.execute("UPDATE pieces SET title = ? WHERE id = ?", (_tidy(title), piece_id))


def remove_piece(store: Store, piece_id: str) -> None:
    """If pupils have runs of it, it only leaves the list. Adding the file again then brings all back."""
    with store.writing() as database:
        _check_own(database, piece_id, "removed")
        database.execute("UPDATE pieces SET removed = 1 WHERE id = ?", (piece_id,))
        drop_unused(database)


def drop_unused(database: Connection) -> None:
    database.execute("DELETE FROM pieces WHERE removed AND NOT EXISTS (SELECT 1 FROM runs WHERE piece = pieces.id)")


def title_of(store: Store, piece_id: str) -> str:
    if entry := built_in(piece_id):
        return entry.title
    with store.reading() as database:
        return str(_row_of(database, piece_id)["title"])


def with_kept_title(score: Score, source: str | Path) -> Score:
    """For `library:ID`, under the name that it has in the library."""
    if (piece_id := library_id(source)) and not built_in(piece_id):
        with suppress(InputError):  # the file is whole, and plays without its name
            return replace(score, title=title_of(Store(), piece_id))
    return score


def setup_of(store: Store, piece_id: str) -> PieceSetup:
    with store.reading() as database:
        row = database.execute("SELECT setup FROM pieces WHERE id = ?", (piece_id,)).fetchone()
    return PieceSetup.model_validate_json(row["setup"]) if row else PieceSetup()


def save_setup(store: Store, piece_id: str, setup: PieceSetup) -> None:
    """It also becomes the piece that was last open."""
    with store.writing() as database:
        enter_built_in(database, piece_id)
        database.execute(
            "UPDATE pieces SET setup = ?, opened = ? WHERE id = ?", (setup.model_dump_json(), date_now(), piece_id)
        )


def last_opened(store: Store) -> str | None:
    with store.reading() as database:
        row = database.execute("SELECT id FROM pieces WHERE opened AND NOT removed ORDER BY opened DESC").fetchone()
    return row["id"] if row else None


def enter_built_in(database: Connection, piece_id: str) -> None:
    """A built-in piece gets its row when something is first kept about it."""
    if entry := built_in(piece_id):
        database.execute("INSERT OR IGNORE INTO pieces (id, title, built_in) VALUES (?, ?, 1)", (entry.id, entry.title))


def _check_own(database: Connection, piece_id: str, done: str) -> None:
    if built_in(piece_id):
        raise InputError(f"a built-in piece cannot be {done}.")
    _row_of(database, piece_id)


def _row_of(database: Connection, piece_id: str) -> dict[str, object]:
    if row := database.execute("SELECT title FROM pieces WHERE id = ?", (printable(piece_id),)).fetchone():
        return dict(row)
    raise InputError(f"the library has no piece {piece_id!r:.40}. `ripieno library` lists them.")


def _tidy(title: str) -> str:
    return " ".join(printable(title).split())[:LONGEST_TITLE]
