"""What "Remember this run" has learnt: a plan for each pupil and part, as the text of its file."""

import json

from practice.store.database import Store, date_now
from practice.store.runs import KeptRun
from shared_state.messages.requests import KeptAs


def plan_for(store: Store, run: KeptRun) -> str | None:
    """The one that this run would be added to."""
    with store.reading() as database:
        row = database.execute(
            "SELECT plan FROM plans WHERE piece = ? AND options = ? AND parts = ? AND pupil = ?", _key(run)
        ).fetchone()
    return row["plan"] if row else None


def keep_plan(store: Store, run: KeptRun, plan: str) -> None:
    """`plan` now holds this run, and is the one that the orchestra plays by."""
    with store.writing() as database:
        database.execute("UPDATE plans SET used = NULL WHERE piece = ? AND options = ?", _key(run)[:2])
        database.execute("INSERT OR REPLACE INTO plans VALUES (?, ?, ?, ?, ?, ?)", (*_key(run), date_now(), plan))
        database.execute("UPDATE runs SET remembered = 1 WHERE id = ?", (run.id,))


def plan_in_use(store: Store, piece: KeptAs) -> str | None:
    with store.reading() as database:
        row = database.execute(
            "SELECT plan FROM plans WHERE piece = ? AND options = ? AND used IS NOT NULL ORDER BY used DESC",
            (piece.id, piece.options.as_key()),
        ).fetchone()
    return row["plan"] if row else None


def set_plans_aside(store: Store, piece_id: str) -> None:
    """The orchestra plays as written. A pupil's plan is used again when another of their runs is remembered."""
    with store.writing() as database:
        database.execute("UPDATE plans SET used = NULL WHERE piece = ?", (piece_id,))


def _key(run: KeptRun) -> tuple[str, str, str, str]:
    return run.piece.id, run.piece.options.as_key(), json.dumps(sorted(run.attempt.parts)), run.pupil
