"""Opening the store, and changing it whole or not at all.

Each transaction has a connection of its own, so any thread or process may use a store, and SQLite's lock keeps two
Ripienos apart. A file is on the disk before the row that names it, and is deleted after that row.
"""

import os
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from practice.store import schema
from scores.data_folder import data_folder
from scores.errors import InputError
from scores.files import why_not_written

FILE_NAME = "ripieno.sqlite"
WAIT_SECONDS = 30.0  # for another Ripieno to finish its change
ABANDONED_AFTER = timedelta(days=1)  # a file whose row has not come by then was left by a crash
_ADVICE = {
    "SQLITE_FULL": "cannot be written, because the disk is full. Make room on it. Nothing that was kept is lost.",
    "SQLITE_BUSY": "is in use by another program. Try again in a moment.",
    "SQLITE_CORRUPT": "is damaged. Move its folder aside, and import your last export.",
    "SQLITE_NOTADB": "is damaged. Move its folder aside, and import your last export.",
}

Connection = sqlite3.Connection


def new_id() -> str:
    return os.urandom(8).hex()


def date_now(later: timedelta = timedelta()) -> str:
    return (datetime.now(UTC) + later).isoformat(timespec="milliseconds")


@dataclass(frozen=True)
class Store:
    """Every failure is an InputError. Nothing is made on the disk before the first change."""

    folder: Path = field(default_factory=lambda: data_folder().absolute())

    @property
    def path(self) -> Path:
        return self.folder / FILE_NAME

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._explained(), closing(connect(self.path if self.path.exists() else None)) as database:
            database.execute("BEGIN")
            yield database

    @contextmanager
    def writing(self, files: Mapping[Path, Path | bytes] | None = None) -> Iterator[Connection]:
        """`files` gives the content for paths in the folder. They stay only if the block succeeds."""
        with self._explained():
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not self.path.exists():
                self.path.touch(mode=0o600)
            with closing(connect(self.path)) as database, self._adding(database, files or {}):
                yield database

    def check_writable(self) -> None:
        with self.writing():
            pass

    def setting(self, name: str) -> str | None:
        with self.reading() as database:
            row = database.execute("SELECT value FROM settings WHERE name = ?", (name,)).fetchone()
        return row["value"] if row else None

    def set(self, **values: str) -> None:
        with self.writing() as database:
            database.executemany("INSERT OR REPLACE INTO settings VALUES (?, ?)", values.items())

    @contextmanager
    def _adding(self, database: Connection, files: Mapping[Path, Path | bytes]) -> Iterator[None]:
        new = [path for path in files if not path.exists()]
        names = [path.relative_to(self.folder).as_posix() for path in new]
        if new:
            with transaction(database):
                loose = [(name, date_now(ABANDONED_AFTER)) for name in names]
                database.executemany("INSERT OR REPLACE INTO loose_files VALUES (?, ?)", loose)
        with transaction(database):  # the files are written under the lock, so that no other Ripieno sweeps them away
            self._sweep(database)
            try:
                for path in (new := [path for path in files if not path.exists()]):
                    _write(path, files[path])
                database.executemany("DELETE FROM loose_files WHERE pattern = ?", [(name,) for name in names])
                needed = [(path.relative_to(self.folder).as_posix(),) for path in files]
                database.executemany("DELETE FROM loose_files WHERE ? GLOB pattern", needed)  # freed, and added again
                yield
            except BaseException:
                for path in new:
                    with suppress(OSError):
                        path.unlink()
                raise
        if database.execute("SELECT 1 FROM loose_files WHERE after = ''").fetchone():
            with suppress(sqlite3.Error), transaction(database):  # the change is made, and the next one sweeps again
                self._sweep(database)

    def _sweep(self, database: Connection) -> None:
        for (pattern,) in database.execute("SELECT pattern FROM loose_files WHERE after < ?", (date_now(),)).fetchall():
            with suppress(OSError):  # Windows cannot delete a file that is being read
                for path in (*self.folder.glob(pattern), *self.folder.glob(f"{pattern}.new")):
                    path.unlink(missing_ok=True)
                database.execute("DELETE FROM loose_files WHERE pattern = ?", (pattern,))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{self.folder}: {why_not_written(error)} RIPIENO_DATA names this folder.") from error
        except sqlite3.IntegrityError as error:
            raise InputError("that pupil or piece has just been deleted.") from error
        except sqlite3.DatabaseError as error:
            otherwise = f"cannot be used ({error}). Check that the disk has room, and that the folder is your own."
            raise InputError(
                f"{self.path}: {_ADVICE.get(getattr(error, 'sqlite_errorname', ''), otherwise)}"
            ) from error


def connect(path: Path | None) -> Connection:
    """To a database of the newest version, which None makes in memory. Raises InputError and sqlite3.Error."""
    database = sqlite3.connect(path or ":memory:", timeout=WAIT_SECONDS, isolation_level=None)
    try:
        database.row_factory = sqlite3.Row
        # The usual journal, and not WAL: that fails in a school's network folder, and would hold deleted names.
        database.executescript("PRAGMA secure_delete = ON; PRAGMA synchronous = FULL; PRAGMA trusted_schema = OFF;")
        if _version(database, path) < len(schema.MIGRATIONS):
            _migrate(database, path)
        database.execute("PRAGMA foreign_keys = ON")  # after the migration, which may rebuild a table
    except BaseException:
        database.close()
        raise
    return database


@contextmanager
def transaction(database: Connection) -> Iterator[None]:
    database.execute("BEGIN IMMEDIATE")
    with database:
        yield


def _version(database: Connection, path: Path | None) -> int:
    version, application = database.execute("SELECT * FROM pragma_user_version, pragma_application_id").fetchone()
    if version and application != schema.APPLICATION_ID:
        raise InputError(f"{path}: this is another program's database. Set RIPIENO_DATA to another folder.")
    if version > len(schema.MIGRATIONS):
        raise InputError(f"{path}: this was made by a newer Ripieno. Update Ripieno to use it.")
    return int(version)


def _migrate(database: Connection, path: Path | None) -> None:
    """All steps in one transaction. The version is read again under the lock, which another Ripieno may have had."""
    with transaction(database):
        for script in schema.MIGRATIONS[_version(database, path) :]:
            statement = ""
            for line in script.splitlines(keepends=True):  # `executescript` would commit first
                statement += line
                if sqlite3.complete_statement(statement):
                    database.execute(statement)
                    statement = ""
        database.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
        database.execute(f"PRAGMA user_version = {len(schema.MIGRATIONS)}")


def _write(path: Path, content: Path | bytes) -> None:
    for folder in (path.parent.parent, path.parent):
        folder.mkdir(mode=0o700, exist_ok=True)
    scratch = path.with_name(f"{path.name}.new")
    try:
        with scratch.open("wb") as file:
            if isinstance(content, bytes):
                file.write(content)
            else:
                with content.open("rb") as source:
                    shutil.copyfileobj(source, file)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
