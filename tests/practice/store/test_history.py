"""Pieces, pupils, their progress and their tasks."""

import csv
from dataclasses import replace

import pytest

from practice.store import pieces, plans, progress, pupils, runs, tasks
from practice.store.database import Store
from practice.verdict import BarPass, BarScore, Verdict
from scores.errors import InputError
from scores.loading import load_score
from shared_state.messages.requests import KeptAs
from tests.support.history import add_song, files_in, play_song


@pytest.fixture
def store():
    return Store()


def own_titles(store, search=""):
    return [piece.title for piece in pieces.list_pieces(store, search) if not piece.built_in]


def mark(store, folder, name, percent, faults=(0, 0)):
    """A run of two bars of four notes."""
    (take := folder / "take.mid").write_bytes(b"take")
    attempt = runs.Attempt(name, (1,), "Tune", "midi", take, None)
    run_id = runs.keep_run(store, pupils.pupil_named(store, name), KeptAs(id="twinkle"), attempt)
    bars = tuple(BarScore(bar, str(bar), 4 - count, count) for bar, count in enumerate(faults, 1))
    runs.keep_report(store, run_id, Verdict(summary="", right_percent=percent, bars=bars), "")


def test_a_piece_is_found_renamed_and_removed(store, tmp_path):
    piece, _ = add_song(store, tmp_path)
    pieces.rename_piece(store, piece, " Für\x00 100% 'Élise' ")
    assert add_song(store, tmp_path)[0] == piece
    assert own_titles(store, "elise FUR") == ["Für 100% 'Élise'"] and own_titles(store, "_") == []
    pieces.remove_piece(store, piece)
    assert own_titles(store) == [] and not files_in(store.folder / "pieces")
    with pytest.raises(InputError, match="built-in"):
        pieces.remove_piece(store, "twinkle")
    assert pieces.add_piece(store, "library:twinkle", "") == "twinkle"


def test_a_removed_piece_stays_for_as_long_as_its_runs_do(store, tmp_path):
    run = play_song(store, tmp_path)
    pieces.remove_piece(store, run.piece.id)
    assert own_titles(store) == [] and load_score(f"library:{run.piece.id}").parts
    pupils.delete_pupil(store, run.pupil)
    assert set(files_in(store.folder)) == {"ripieno.sqlite"}


def test_a_pupil_is_a_name_on_a_device(store):
    def sit(device, name):
        return pupils.sit_down(store, device, name, "tap", "").id

    anna, ben, other = sit("tablet", "Anna"), sit("tablet", "Ben"), sit("phone", "Anna")
    assert len({anna, ben, other}) == 3 and sit("tablet", " anna ") == anna
    pupils.rename_pupil(store, anna, "Anna B")
    assert sit("tablet", "Anna") == sit("tablet", "Anna B") == anna
    pupils.merge_pupils(store, other, anna)
    assert pupils.pupil_at(store, "phone").name == "Anna B" and pupils.pupil_named(store, "ben") == ben


@pytest.mark.parametrize(
    ("had", "piece", "gets"),
    [(3, "ode-to-joy", 3), (3, "london-bridge", 2), (3, "old-hundredth", 4), (2, "frere-jacques", 2)],
)
def test_a_pupil_gets_the_part_most_like_their_last(store, had, piece, gets):
    pupil = pupils.pupil_named(store, "Anna")
    pupils.keep_seat(store, pupil, "twinkle", [load_score("library:twinkle").part(had)])
    assert pupils.parts_for(store, pupil, piece, load_score(f"library:{piece}")) == (gets,)


def test_deleting_a_pupil_leaves_no_trace_of_them_and_all_of_the_others(store, tmp_path):
    other = play_song(store, tmp_path, "Ben")
    before = set(files_in(store.folder))
    run = play_song(store, tmp_path, "Wilhelmina")
    runs.keep_run(store, run.pupil, run.piece, replace(run.attempt, sound=run.attempt.take))
    plans.keep_plan(store, run, "the plan of Wilhelmina")
    pupils.delete_pupil(store, run.pupil)
    assert runs.all_runs(store) == [other] and set(files_in(store.folder)) == before
    assert not any(b"wilhelmina" in data.lower() for data in files_in(store.folder).values())


def test_stored_sound_is_deleted_without_its_run(store, tmp_path):
    run = play_song(store, tmp_path)
    runs.keep_run(store, run.pupil, run.piece, replace(run.attempt, sound=run.attempt.take))
    assert runs.delete_sounds(store) == 1
    assert [each.attempt.sound for each in runs.all_runs(store)] == [None, None]
    assert not list(store.folder.rglob("*.flac"))


def test_the_class_shows_who_is_stuck_and_its_weakest_bars(store, tmp_path):
    for name, percents in {"Anna": (60, 70, 80, 85), "=Ben": (70, 72, None, 68, 73), "Cai": (95, 95, 94, 95)}.items():
        for percent in percents:
            mark(store, tmp_path, name, percent, (0, 0) if name == "Cai" else (int(name == "Anna"), 2))
    view = progress.class_view(store, "twinkle")
    assert [(row.name, row.runs, row.stuck) for row in view.pupils] == [
        ("=Ben", 5, True),
        ("Anna", 4, False),
        ("Cai", 4, False),
    ]
    assert [(bar.label, bar.right_percent, bar.pupils) for bar in view.weakest] == [("2", 66, 2), ("1", 91, 1)]
    own = progress.progress_of(store, view.pupils[1].id, "twinkle")
    assert [run.right_percent for run in own.runs] == [85, 80, 70, 60]
    rows = list(csv.DictReader(progress.history_csv(store, None).splitlines()))
    assert len(rows) == 13 and (rows[6]["Player"], rows[6]["Right (%)"]) == ("'=Ben", "")


def passing(*bars, right=4, faults=0, unsure=0, stops=0, bpm=100):
    return [BarPass(bar, right, faults, unsure, stops, bpm) for bar in bars]


@pytest.mark.parametrize(
    ("passes", "done"),
    [
        (passing(1, 2, 4, 5), True),
        (passing(2, 4, right=2, faults=2) + passing(2, 4), True),
        (passing(2, 2, 5), False),
        (passing(2, 4, bpm=85), False),
        (passing(2, 4, right=3, faults=1), False),
        (passing(2) + passing(4, stops=1), False),
        (passing(2, 4, right=2, unsure=2), False),
    ],
)
def test_a_task_needs_one_time_through_that_is_right_fast_and_heard(passes, done):
    assert tasks.is_done(Verdict(summary="", passes=passes, resting_bars={3}), range(2, 5), 100) == done


def test_only_a_run_after_the_task_counts(store, tmp_path):
    early = play_song(store, tmp_path, "Anna")
    tasks.add_task(store, early.piece.id, 2, 3, "Bars 2–3", 120)
    _, fast = play_song(store, tmp_path, "Ben", bpm=90), play_song(store, tmp_path, "Cai")
    assert tasks.tasks_of(store, early.piece.id)[0].done == {fast.pupil: False}
