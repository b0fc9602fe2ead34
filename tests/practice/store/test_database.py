"""Nothing that was kept is lost: not to a crash, a failed change, a second Ripieno or an upgrade."""

import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from practice.playback import take_with_orchestra
from practice.store import database, pieces, plans, progress, pupils, runs, schema, tasks
from practice.store.database import Store
from scores.errors import InputError
from scores.loading import load_score
from tests.support.history import files_in, play_song

EXPORT_1 = Path(__file__).parents[2] / "fixtures" / "export-1.zip"
KEEPER = """
import os, sys
from pathlib import Path
from practice.store import database, pupils, runs
from shared_state.messages.requests import KeptAs
store, take = database.Store(), Path(sys.argv[1])
if sys.argv[2] == "crash":
    runs.enter_built_in = lambda *_: os._exit(9)
for _ in range(15):
    attempt = runs.Attempt("", (1,), "Tune", "midi", take, None)
    runs.keep_run(store, pupils.pupil_named(store, "Ben"), KeptAs(id="twinkle"), attempt)
"""


def keeper(take, how):
    return subprocess.Popen([sys.executable, "-c", KEEPER, take, how])


def test_reading_makes_nothing(tmp_path):
    store = Store(tmp_path / "none")
    assert runs.all_runs(store) == [] and len(pieces.list_pieces(store)) > 30
    assert not store.folder.exists()


def test_a_store_of_version_1_opens_whole():
    store = Store()
    zipfile.ZipFile(EXPORT_1).extractall(store.folder)
    [run] = runs.all_runs(store)
    assert (run.attempt.name, run.title, run.right_percent, run.remembered) == ("Zoë", "Song", 100, True)
    assert "<svg" in runs.report_of(store, run.id)
    score = load_score(f"library:{run.piece.id}")
    assert take_with_orchestra(score, run.attempt, runs.verdict_of(store, run.id)).events
    setup = pieces.setup_of(store, run.piece.id)
    assert (setup.controls["tempo_scale"], setup.loop.last, setup.levels[0].muted) == (0.8, 2, True)
    assert setup.groove.cycle_quarters and plans.plan_in_use(store, run.piece)
    assert pupils.pupil_at(store, "phone of Zoë").id == run.pupil
    assert pupils.parts_for(store, run.pupil, run.piece.id, score) == (2,)
    assert tasks.tasks_of(store, run.piece.id)[0].done == {run.pupil: False}
    assert len(progress.progress_of(store, run.pupil, run.piece.id).runs[0].bars) == 4


def test_a_migration_is_whole_or_not_at_all(tmp_path, monkeypatch):
    store = Store()
    run = play_song(store, tmp_path)
    step = "ALTER TABLE pupils ADD COLUMN year INTEGER;\nUPDATE pupils SET year = 7;\n"
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, step + "UPDATE nothing SET year = 1;\n"])
    with pytest.raises(InputError):
        runs.all_runs(store)
    schema.MIGRATIONS[-1] = step
    assert runs.all_runs(store) == [run]
    with store.reading() as opened:
        assert opened.execute("SELECT year FROM pupils").fetchone()[0] == 7
    monkeypatch.undo()
    before = files_in(store.folder)
    with pytest.raises(InputError, match="newer Ripieno"):
        pupils.pupil_named(store, "Ben")
    assert files_in(store.folder) == before


def test_a_damaged_or_foreign_database_is_named_and_left_alone():
    store = Store()
    store.path.write_bytes(b"no database at all" * 100)
    with pytest.raises(InputError, match="damaged"):
        pupils.pupil_named(store, "Ben")
    assert store.path.read_bytes() == b"no database at all" * 100
    store.path.unlink()
    with closing(sqlite3.connect(store.path)) as other:
        other.execute("PRAGMA user_version = 1")
    with pytest.raises(InputError, match="another program"):
        runs.all_runs(store)


def test_two_ripienos_keep_runs_at_once_from_the_very_first(tmp_path):
    (take := tmp_path / "take.mid").write_bytes(b"take")
    assert [each.wait() for each in [keeper(take, "well"), keeper(take, "well")]] == [0, 0]
    kept = runs.all_runs(Store())
    assert len(kept) == 30 and len({run.pupil for run in kept}) == 1
    assert all(run.attempt.take.read_bytes() == b"take" for run in kept)


def test_a_crash_in_mid_change_loses_nothing_and_its_files_go_later(tmp_path, monkeypatch):
    store = Store()
    run = play_song(store, tmp_path)
    before = set(files_in(store.folder))
    assert keeper(run.attempt.take, "crash").wait() == 9
    assert runs.all_runs(store) == [run] and any(
        name.endswith(".mid") for name in files_in(store.folder).keys() - before
    )
    later = database.date_now(timedelta(days=2))
    monkeypatch.setattr(database, "date_now", lambda: later)
    store.check_writable()
    assert set(files_in(store.folder)) == before
