"""How quickly the teacher's and a pupil's views open over a large history, through the real page.

    python -m benchmarks.history [--pupils 300] [--runs 30000]

The runs are made up: 32 bars each, half of them of one piece and the rest of twenty others. Their files are left out,
since no view reads them. Each time is from the request to the whole answer, the first time that it is asked.
"""

import argparse
import os
import time
from contextlib import ExitStack, closing
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from practice.store import pieces, tasks
from practice.store.database import Store, date_now, new_id
from practice.verdict import BARS, BarPass, BarScore, Verdict
from scores.repertoire import repertoire
from tests.support.classroom import FakeBrowser, open_desk
from tests.support.live import Launcher

PIECE = "ode-to-joy"


def fill(store: Store, pupil_count: int, run_count: int) -> str:
    """Returns a pupil's id."""
    chance, pupils = Random(0), [new_id() for _ in range(pupil_count)]
    others = [entry.id for entry in repertoire()][:20]
    onsets = (tuple((quarters * 0.6, float(quarters)) for quarters in range(128)),)
    verdict = Verdict(summary="", passes=[BarPass(bar, 4, 0, 0, 0, 100) for bar in range(32)], onsets=onsets)
    tasks.add_task(store, PIECE, 1, 4, "Bars 1–4", 100)
    with store.writing() as database:
        database.executemany("INSERT INTO pupils VALUES (?, ?)", [(each, f"Pupil {each}") for each in pupils])
        for piece in others:
            pieces.enter_built_in(database, piece)
        for number in range(run_count):
            run, piece = new_id(), PIECE if number % 2 else chance.choice(others)
            database.execute(
                "INSERT INTO runs VALUES (?, ?, ?, ?, '{}', '[1]', 'Tune', 'midi', '', 0, 0, 0, 1, ?, 100, 0, '')",
                (run, chance.choice(pupils), piece, date_now(), chance.randrange(60, 101)),
            )
            bars = BARS.dump_json(tuple(BarScore(bar, str(bar), 4, chance.randrange(2)) for bar in range(1, 33)))
            database.execute("INSERT INTO reports VALUES (?, ?, ?)", (run, bars.decode(), verdict.model_dump_json()))
            if piece == PIECE:
                database.execute("INSERT INTO tasks_done SELECT id, ? FROM tasks", (run,))
    return pupils[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pupils", type=int, default=300)
    parser.add_argument("--runs", type=int, default=30_000)
    asked = parser.parse_args()
    with TemporaryDirectory() as folder, ExitStack() as stack:
        os.environ["RIPIENO_DATA"] = folder
        pupil = fill(Store(), asked.pupils, asked.runs)
        print(f"{asked.pupils} pupils, {asked.runs} runs, {Store().path.stat().st_size / 1e6:.0f} MB")
        desk = stack.enter_context(closing(FakeBrowser(open_desk(Launcher(Path(folder), stack)).desk_url)))
        time.sleep(3)  # for the workers to start
        views = f"class?piece={PIECE}", "class", f"progress?piece={PIECE}&pupil={pupil}", f"tasks?piece={PIECE}"
        for path in (*views, "library", "history.csv"):
            start = time.perf_counter()
            status, text = desk.fetch(f"/api/{path}")
            assert status == 200, text
            print(f"{path[:32]:34}{time.perf_counter() - start:6.2f} s  {len(text) / 1000:6.0f} kB")


if __name__ == "__main__":
    main()
