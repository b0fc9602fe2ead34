"""Everything in one file, to keep safe or to take to another computer.

The file is a ZIP of the database and the files that it names, with `manifest.json`, which lists their SHA-256 sums.
Importing adds to what is there. All is checked in a scratch folder before anything changes.
"""

import errno
import hashlib
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Literal, NamedTuple

from pydantic import TypeAdapter

from practice.rehearsal.plan import Plan
from practice.store import runs
from practice.store.database import FILE_NAME, Connection, Store, connect
from practice.store.pieces import PieceSetup
from practice.stored import StoredModel, parse_stored
from practice.verdict import BARS, Verdict
from scores.data_folder import kept_score
from scores.errors import InputError, naming
from scores.files import replacing, why_not_written
from scores.limits import MEGABYTE
from scores.text import counted
from shared_state.messages.requests import ScoreOptions

MANIFEST = "manifest.json"
_MANIFEST_BYTES = 100 * MEGABYTE
_CHUNK_BYTES = 1 << 20
_DAMAGED = "this export is damaged or cut short, so nothing was imported. Copy or export it again."
_FAULTS = zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, RuntimeError, sqlite3.Error
# Each after those that it refers to. The settings stay behind: storing children's sound is decided on each computer.
_TABLES = ("pieces", "pupils", "devices", "seats", "runs", "reports", "plans", "tasks", "tasks_done")
_CHECKS: dict[str, Callable[[str], object]] = {
    "SELECT setup FROM pieces": PieceSetup.model_validate_json,
    "SELECT parts FROM seats": TypeAdapter(list[tuple[int, str, int]]).validate_json,
    "SELECT DISTINCT options FROM runs": ScoreOptions.model_validate_json,
    "SELECT DISTINCT parts FROM runs": TypeAdapter(list[int]).validate_json,
    "SELECT date FROM runs": datetime.fromisoformat,
    "SELECT bars FROM reports": BARS.validate_json,
    "SELECT verdict FROM reports": Verdict.model_validate_json,
    "SELECT plan FROM plans": Plan.model_validate_json,
}


class Manifest(StoredModel):
    format: Literal["ripieno-export"] = "ripieno-export"
    version: int = 1
    files: dict[str, str]


class Imported(NamedTuple):
    """How many were new."""

    pieces: int
    pupils: int
    runs: int

    def in_words(self) -> str:
        return (
            f"Added {counted(self.pieces, 'piece')}, {counted(self.pupils, 'pupil')} and {counted(self.runs, 'run')}."
        )


def export_all(store: Store, path: Path) -> None:
    with replacing(path) as scratch, TemporaryDirectory() as folder, zipfile.ZipFile(scratch, "w") as archive:
        copy = Store(Path(folder))
        with store.reading() as database, closing(sqlite3.connect(copy.path)) as target:
            database.backup(target)
        files = {FILE_NAME: copy.path} | {name: store.folder / name for name in _named_files(copy)}
        sums = {}
        for name, file in files.items():
            if file.exists():  # it may have been deleted since, or by hand
                entry = zipfile.ZipInfo.from_file(file, name, strict_timestamps=False)
                entry.compress_type = zipfile.ZIP_STORED if file.suffix in (".gz", ".flac") else zipfile.ZIP_DEFLATED
                with file.open("rb") as source, archive.open(entry, "w") as packed:
                    sums[name] = _copy(source, packed)
        archive.writestr(MANIFEST, Manifest(files=sums).model_dump_json(), zipfile.ZIP_DEFLATED)


def import_all(store: Store, path: Path) -> Imported:
    """What both have stays as it is here, so importing a file twice changes nothing."""
    with TemporaryDirectory() as folder:
        other = Store(Path(folder))
        with naming(path):
            names = _unpack(path, other)
        with (
            store.writing({store.folder / name: other.folder / name for name in names}) as database,
            closing(connect(other.path)) as source,
        ):
            before = _counts(database)
            for table in _TABLES:
                rows = source.execute(f"SELECT * FROM {table}")
                places = ", ".join("?" * len(rows.description))
                database.executemany(f"INSERT INTO {table} VALUES ({places}) ON CONFLICT DO NOTHING", rows)
            _reconcile(database, source)
            return Imported(*(new - old for new, old in zip(_counts(database), before, strict=True)))


def _reconcile(database: Connection, source: Connection) -> None:
    """A run that both have may have got its report, or lost its sound, on one of them since."""
    database.executemany(
        "UPDATE runs SET reported = 1, right_percent = ?, bpm = ?, stops = ?, played = ? WHERE id = ? AND NOT reported",
        source.execute("SELECT right_percent, bpm, stops, played, id FROM runs WHERE reported"),
    )
    database.executemany(
        "UPDATE runs SET has_sound = 1 WHERE id = ?", source.execute("SELECT id FROM runs WHERE has_sound")
    )


def _counts(database: Connection) -> list[int]:
    tables = "pieces WHERE NOT built_in", "pupils", "runs"
    return [database.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in tables]


def _named_files(store: Store) -> Iterator[str]:
    """The files that the database needs. Their names are made from its ids, and never taken from an archive."""
    with store.reading() as database:
        paths = [
            kept_score(store.folder, row[0]) for row in database.execute("SELECT id FROM pieces WHERE NOT built_in")
        ]
    for run in runs.all_runs(store):
        report = runs.file_of(store, run.id, runs.REPORT_SUFFIX)
        paths += filter(None, (run.attempt.take, run.attempt.accompaniment, run.attempt.sound, report))
    return (path.relative_to(store.folder).as_posix() for path in paths)


def _unpack(path: Path, other: Store) -> list[str]:
    """Check the archive and put it in the other store's folder. Returns the names of its files."""
    try:
        with path.open("rb") as file:
            is_zip = file.read(2) == b"PK"
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check its name and folder.") from error
    try:
        if not is_zip or MANIFEST not in zipfile.ZipFile(path).namelist():
            raise InputError("this is not an export of Ripieno's. Make one with `ripieno library export`.")
        with zipfile.ZipFile(path) as archive, archive.open(MANIFEST) as listing:
            sums = parse_stored(listing.read(_MANIFEST_BYTES), Manifest, "export", "ripieno library export").files
            if sum(archive.getinfo(name).file_size for name in sums) > shutil.disk_usage(other.folder).free:
                raise InputError("there is no room on the disk to unpack it, so nothing was imported.")
            _extract(archive, FILE_NAME, sums, other.folder)
            _check_database(other.path)
            names = [name for name in _named_files(other) if name in sums]
            for name in names:
                _extract(archive, name, sums, other.folder)
    except _FAULTS as error:
        raise InputError(_DAMAGED) from error
    except OSError as error:
        raise InputError(f"its copy {why_not_written(error)}" if error.errno != errno.EINVAL else _DAMAGED) from error
    return names


def _extract(archive: zipfile.ZipFile, name: str, sums: dict[str, str], folder: Path) -> None:
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    with archive.open(name) as packed, (folder / name).open("wb") as file:
        if _copy(packed, file) != sums[name]:
            raise ValueError("wrong checksum")


def _check_database(path: Path) -> None:
    """It must be sound, have exactly our tables, and hold only what can be read."""
    try:
        database = connect(path)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{path}: ")) from error
    with closing(database), closing(connect(None)) as ours:
        tables = "SELECT type, name, sql FROM sqlite_master ORDER BY name"
        is_sound = database.execute("PRAGMA integrity_check").fetchone()[0] == "ok"
        if not is_sound or database.execute(tables).fetchall() != ours.execute(tables).fetchall():
            raise ValueError("not our tables")
        if database.execute("PRAGMA foreign_key_check").fetchone():
            raise ValueError("a row is missing")
        for query, check in _CHECKS.items():
            for (value,) in database.execute(query):
                check(value)


def _copy(source: IO[bytes], target: IO[bytes]) -> str:
    """Returns the SHA-256 sum."""
    digest = hashlib.sha256()
    while chunk := source.read(_CHUNK_BYTES):
        digest.update(chunk)
        target.write(chunk)
    return digest.hexdigest()
