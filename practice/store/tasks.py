"""Tasks: a passage to be played at a tempo, and the runs that have done so."""

from dataclasses import dataclass
from statistics import median

from practice.store.database import Connection, Store, date_now, new_id
from practice.store.pieces import enter_built_in
from practice.verdict import Verdict
from scores.errors import InputError

MOST_TASKS = 20  # for one piece
RIGHT_SHARE = 0.9
TEMPO_SHARE = 0.93  # a player who keeps to the click is measured a little to either side of it
JUDGED_SHARE = 0.75  # a passage of which more could not be judged was not heard to be played


@dataclass(frozen=True)
class Task:
    id: str
    first: int
    last: int
    """As `Bar.number` counts."""
    label: str
    bpm: int
    """Quarters a minute."""
    done: dict[str, bool]
    """The ids of the pupils who have done it, each with whether they only tapped it."""


def add_task(store: Store, piece_id: str, first: int, last: int, label: str, bpm: int) -> None:
    with store.writing() as database:
        enter_built_in(database, piece_id)
        if database.execute("SELECT count(*) FROM tasks WHERE piece = ?", (piece_id,)).fetchone()[0] >= MOST_TASKS:
            raise InputError(f"a piece has at most {MOST_TASKS} tasks. Remove one first.")
        database.execute(
            "INSERT INTO tasks VALUES (?, ?, ?, ?, ?, ?, ?)", (new_id(), piece_id, first, last, label, bpm, date_now())
        )


def remove_task(store: Store, task_id: str) -> None:
    with store.writing() as database:
        database.execute("DELETE FROM tasks WHERE id = ?", (task_id,))


def tasks_of(store: Store, piece_id: str) -> list[Task]:
    """Oldest first."""
    with store.reading() as database:
        rows = database.execute(
            "SELECT id, first, last, label, bpm FROM tasks WHERE piece = ? ORDER BY date", (piece_id,)
        )
        done = "SELECT pupil, min(source = 'tap') FROM tasks_done JOIN runs ON id = run WHERE task = ? GROUP BY pupil"
        return [
            Task(**row, done={pupil: bool(tapped) for pupil, tapped in database.execute(done, (row["id"],))})
            for row in rows.fetchall()
        ]


def settle(database: Connection, run_id: str, verdict: Verdict) -> None:
    """Only a run that came after the task counts for it."""
    rows = database.execute(
        "SELECT tasks.id, first, last, tasks.bpm FROM tasks JOIN runs USING (piece) "
        "WHERE runs.id = ? AND tasks.date <= runs.date",
        (run_id,),
    )
    done = [(task, run_id) for task, first, last, bpm in rows if is_done(verdict, range(first, last + 1), bpm)]
    database.executemany("INSERT OR IGNORE INTO tasks_done VALUES (?, ?)", done)


def is_done(verdict: Verdict, passage: range, bpm: float) -> bool:
    """Whether one time through the passage was right enough and fast enough. A loop's other turns do not matter."""
    wanted = [bar for bar in passage if bar not in verdict.resting_bars]
    played = [each for each in verdict.passes if each.bar not in verdict.resting_bars]
    for start in range(len(played)):
        bars = played[start : start + len(wanted)]
        if not wanted or [each.bar for each in bars] != wanted:
            continue
        right, faults, unsure = (
            sum(counts) for counts in zip(*((b.right, b.faults, b.unsure) for b in bars), strict=True)
        )
        tempos = [each.bpm for each in bars if each.bpm]
        is_heard = right + faults >= JUDGED_SHARE * (right + faults + unsure)
        is_right = right >= RIGHT_SHARE * (right + faults) and not any(each.stops for each in bars)
        if is_heard and is_right and tempos and median(tempos) >= TEMPO_SHARE * bpm:
            return True
    return False
