"""What the history shows: one pupil's progress on a piece, and how the class stands."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from statistics import fmean

from practice.spreadsheet import spreadsheet_csv
from practice.store.database import Connection, Store
from practice.verdict import BARS, BarScore

SHOWN_RUNS = 50
RECENT_RUNS = 3  # of each pupil, for the class's weakest bars
WEAKEST_BARS = 6
STUCK_RUNS, GOOD_PERCENT, GAIN_PERCENT = 4, 90, 5
"""A pupil is stuck when none of so many last runs was good, and the later two gained less on the first two."""


@dataclass(frozen=True)
class RunRow:
    id: str
    date: str
    part_name: str
    source: str
    from_home: bool
    reported: bool
    right_percent: int | None
    bpm: int | None
    stops: int | None
    played: str
    bars: tuple[BarScore, ...]


@dataclass(frozen=True)
class Progress:
    total: int
    runs: list[RunRow]
    """The latest first."""
    pieces: list[tuple[str, str]]
    """The id and title of all that they have played, the latest first."""


@dataclass(frozen=True)
class PupilRow:
    id: str
    name: str
    runs: int = 0
    piece: str = ""
    title: str = ""
    part_name: str = ""
    date: str = ""
    """These four are of their last run."""
    percents: tuple[int, ...] = ()
    """Of their last runs of that part which had a verdict, oldest first."""
    stuck: bool = False


@dataclass(frozen=True)
class WeakBar:
    bar: int
    label: str
    right_percent: int
    pupils: int
    """How many had a fault in it."""


@dataclass(frozen=True)
class ClassView:
    pupils: list[PupilRow]
    weakest: list[WeakBar]
    """Empty unless the view is of one piece."""


def progress_of(store: Store, pupil_id: str, piece_id: str, skipped: int = 0) -> Progress:
    """`skipped` is how many of the latest runs to pass over."""
    with store.reading() as database:
        rows = database.execute(
            "SELECT id, date, part_name, source, from_home, reported, right_percent, bpm, stops, played, bars "
            "FROM runs LEFT JOIN reports ON run = id WHERE pupil = ? AND piece = ? "
            "ORDER BY date DESC, runs.rowid DESC LIMIT ? OFFSET ?",
            (pupil_id, piece_id, SHOWN_RUNS, skipped),
        ).fetchall()
        pieces = database.execute(
            "SELECT piece, title, count(*) AS runs FROM runs JOIN pieces ON pieces.id = piece WHERE pupil = ? "
            "GROUP BY piece ORDER BY max(date) DESC",
            (pupil_id,),
        ).fetchall()
    return Progress(
        total=next((row["runs"] for row in pieces if row["piece"] == piece_id), 0),
        runs=[RunRow(**{**row, "bars": BARS.validate_json(row["bars"] or "[]")}) for row in rows],
        pieces=[(row["piece"], row["title"]) for row in pieces],
    )


def class_view(store: Store, piece_id: str | None) -> ClassView:
    """Of one piece, or with None of whatever each pupil played last. Those who are stuck come first."""
    with store.reading() as database:
        titles = dict(database.execute("SELECT id, title FROM pieces").fetchall())
        names = dict(database.execute("SELECT id, name FROM pupils").fetchall())
        runs: defaultdict[str, list[sqlite3.Row]] = defaultdict(list)
        for run in database.execute(
            "SELECT id, pupil, piece, part_name, date, right_percent FROM runs "
            "WHERE ?1 IS NULL OR piece = ?1 ORDER BY date, rowid",
            (piece_id,),
        ):
            runs[run["pupil"]].append(run)
        weakest = _weakest_bars(database, list(runs.values())) if piece_id else []
    rows = [_pupil_row(pupil, name, runs[pupil], titles) for pupil, name in names.items()]
    return ClassView(sorted(rows, key=lambda row: (not row.stuck, not row.runs, row.name.casefold())), weakest)


def is_stuck(percents: Sequence[int]) -> bool:
    last = percents[-STUCK_RUNS:]
    return len(last) == STUCK_RUNS and max(last) < GOOD_PERCENT and fmean(last[2:]) < fmean(last[:2]) + GAIN_PERCENT


def history_csv(store: Store, piece_id: str | None) -> str:
    """For a spreadsheet: a row for each run, oldest first, at this computer's own time of day."""
    with store.reading() as database:
        rows = database.execute(
            "SELECT date, name, title, part_name, source, from_home, played, right_percent, bpm, stops "
            "FROM runs JOIN pupils ON pupils.id = pupil JOIN pieces ON pieces.id = piece "
            "WHERE ?1 IS NULL OR piece = ?1 ORDER BY date, runs.rowid",
            (piece_id,),
        ).fetchall()
    headings = ["Date", "Player", "Piece", "Part", "Input", "From home", "Bars", "Right (%)", "Tempo", "Stops"]
    return spreadsheet_csv([headings, *([local_time(date), *cells] for date, *cells in rows)])


def local_time(date: str) -> str:
    return datetime.fromisoformat(date).astimezone().strftime("%Y-%m-%d %H:%M")


def _pupil_row(pupil: str, name: str, runs: list[sqlite3.Row], titles: dict[str, str]) -> PupilRow:
    if not runs:
        return PupilRow(pupil, name)
    piece, part_name = runs[-1]["piece"], runs[-1]["part_name"]
    alike = (run["right_percent"] for run in runs if run["piece"] == piece and run["part_name"] == part_name)
    percents = tuple(percent for percent in alike if percent is not None)[-STUCK_RUNS:]
    about = piece, titles[piece], part_name, runs[-1]["date"]
    return PupilRow(pupil, name, len(runs), *about, percents, is_stuck(percents))


def _weakest_bars(database: Connection, runs_by_pupil: list[list[sqlite3.Row]]) -> list[WeakBar]:
    """Each pupil counts once in a bar, however often they looped it."""
    shares: defaultdict[tuple[int, str], list[float]] = defaultdict(list)
    for runs in runs_by_pupil:
        right, faults = Counter[tuple[int, str]](), Counter[tuple[int, str]]()
        for run in [run for run in runs if run["right_percent"] is not None][-RECENT_RUNS:]:
            (bars,) = database.execute("SELECT bars FROM reports WHERE run = ?", (run["id"],)).fetchone()
            for each in BARS.validate_json(bars):
                right[each.bar, each.label] += each.right
                faults[each.bar, each.label] += each.faults
        for bar, total in (right + faults).items():
            shares[bar].append(right[bar] / total)
    bars = [
        WeakBar(bar, label, int(100 * sum(own) / len(own)), sum(share < 1 for share in own))
        for (bar, label), own in shares.items()
    ]
    return sorted((bar for bar in bars if bar.pupils), key=lambda bar: (bar.right_percent, bar.bar))[:WEAKEST_BARS]
