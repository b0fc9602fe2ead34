"""The history: each run of each pupil, with its take and its report.

A run is kept as soon as it ends, and gets its report later, so that quitting in between loses nothing.
"""

import gzip
import json
import sqlite3
from dataclasses import dataclass
from pathlib import Path

from bridge.recording.formats import FRAMES_SUFFIX, NOTES_SUFFIX
from practice.store import tasks
from practice.store.database import Store, date_now, new_id
from practice.store.pieces import enter_built_in
from practice.verdict import BARS, Verdict
from scores.errors import InputError
from shared_state.messages.directions import Source
from shared_state.messages.requests import KeptAs, ScoreOptions

REPORT_SUFFIX, SOUND_SUFFIX = ".html.gz", ".flac"
_SELECT = "SELECT runs.*, name, title FROM runs JOIN pupils ON pupils.id = pupil JOIN pieces ON pieces.id = piece"


@dataclass(frozen=True)
class Attempt:
    """One player's go at a piece. Its files share one clock."""

    name: str
    parts: tuple[int, ...]
    part_name: str
    source: Source
    take: Path
    accompaniment: Path | None
    """A `.notes` file. None for a recording made at home."""
    sound: Path | None = None
    instrument: str = ""
    """A key of `PUPIL_INSTRUMENTS`, if they read the part for another instrument."""


@dataclass(frozen=True)
class KeptRun:
    id: str
    pupil: str
    piece: KeptAs
    title: str
    date: str
    attempt: Attempt
    right_percent: int | None
    remembered: bool


def keep_run(store: Store, pupil_id: str, piece: KeptAs, attempt: Attempt, date: str | None = None) -> str:
    """Copies the attempt's files, and returns the run's id."""
    run_id = new_id()
    given = {_take_suffix(attempt.source): attempt.take, NOTES_SUFFIX: attempt.accompaniment}
    given[SOUND_SUFFIX] = attempt.sound
    with store.writing({file_of(store, run_id, end): path for end, path in given.items() if path}) as database:
        enter_built_in(database, piece.id)
        database.execute(
            "INSERT INTO runs (id, pupil, piece, date, options, parts, part_name, source, instrument, from_home, "
            "has_sound) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(run_id, pupil_id, piece.id, date or date_now(), piece.options.as_key(), json.dumps(attempt.parts)),
                *(attempt.part_name, attempt.source, attempt.instrument),
                *(attempt.accompaniment is None, attempt.sound is not None),
            ),
        )
    return run_id


def keep_report(store: Store, run_id: str, verdict: Verdict, html: str) -> None:
    """It also settles which of the piece's tasks this run has done."""
    with store.writing({file_of(store, run_id, REPORT_SUFFIX): gzip.compress(html.encode())}) as database:
        database.execute(
            "INSERT OR REPLACE INTO reports VALUES (?, ?, ?)",
            (run_id, BARS.dump_json(verdict.bars).decode(), verdict.model_dump_json(exclude={"bars"})),
        )
        database.execute(
            "UPDATE runs SET reported = 1, right_percent = ?, bpm = ?, stops = ?, played = ? WHERE id = ?",
            (verdict.right_percent, verdict.bpm, verdict.stops, verdict.played, run_id),
        )
        tasks.settle(database, run_id, verdict)


def find_run(store: Store, run_id: str) -> KeptRun | None:
    return next(iter(_runs(store, "WHERE runs.id = ?", run_id)), None)


def all_runs(store: Store) -> list[KeptRun]:
    """Oldest first."""
    return _runs(store, "")


def unreported_runs(store: Store) -> list[KeptRun]:
    return _runs(store, "WHERE NOT reported")


def verdict_of(store: Store, run_id: str) -> Verdict:
    with store.reading() as database:
        row = database.execute("SELECT bars, verdict FROM reports WHERE run = ?", (run_id,)).fetchone()
    if row is None:
        raise InputError("its report has not been written yet. Try again in a moment.")
    return Verdict.model_validate(json.loads(row["verdict"]) | {"bars": json.loads(row["bars"])})


def report_of(store: Store, run_id: str) -> str:
    """As HTML."""
    verdict_of(store, run_id)
    try:
        return gzip.decompress(file_of(store, run_id, REPORT_SUFFIX).read_bytes()).decode()
    except (OSError, EOFError, ValueError) as error:
        raise InputError(f"this report's file in {store.folder} is missing or damaged.") from error


def delete_run(store: Store, run_id: str) -> None:
    with store.writing() as database:
        database.execute("DELETE FROM runs WHERE id = ?", (run_id,))


def delete_sounds(store: Store) -> int:
    """All that microphones have stored. Returns how many runs had sound."""
    with store.writing() as database:
        return database.execute("UPDATE runs SET has_sound = 0 WHERE has_sound").rowcount


def file_of(store: Store, run_id: str, suffix: str) -> Path:
    return store.folder / "runs" / run_id[:2] / f"{run_id}{suffix}"


def _take_suffix(source: Source) -> str:
    return FRAMES_SUFFIX if source == "mic" else ".mid"


def _runs(store: Store, condition: str, *values: str) -> list[KeptRun]:
    with store.reading() as database:
        rows = database.execute(f"{_SELECT} {condition} ORDER BY date, runs.rowid", values).fetchall()
    return [_run(store, row) for row in rows]


def _run(store: Store, row: sqlite3.Row) -> KeptRun:
    attempt = Attempt(
        name=row["name"],
        parts=tuple(json.loads(row["parts"])),
        part_name=row["part_name"],
        source=row["source"],
        take=file_of(store, row["id"], _take_suffix(row["source"])),
        accompaniment=None if row["from_home"] else file_of(store, row["id"], NOTES_SUFFIX),
        sound=file_of(store, row["id"], SOUND_SUFFIX) if row["has_sound"] else None,
        instrument=row["instrument"],
    )
    piece = KeptAs(id=row["piece"], options=ScoreOptions.model_validate_json(row["options"]))
    about = row["title"], row["date"], attempt, row["right_percent"], bool(row["remembered"])
    return KeptRun(row["id"], row["pupil"], piece, *about)
