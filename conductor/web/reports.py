"""The last run's reports: having them written, kept, and sent to those whose they are."""

import asyncio
import itertools
import logging
from collections.abc import Callable
from contextlib import suppress

from conductor.runtime.attempts import report_kept_run
from conductor.web.class_rules import ClassRules
from conductor.web.clients import WebClient
from conductor.web.context import PageContext
from conductor.web.ensemble import LoadedPiece
from conductor.web.jobs import runs as jobs
from conductor.web.lesson import Lesson
from conductor.web.protocol import encode, sentence
from conductor.web.roster import Roster
from conductor.web.run_recorder import LatestAttempt, RunRecorder
from practice.store import runs
from practice.store.runs import Attempt
from practice.verdict import Verdict
from scores.errors import InputError
from shared_state.messages.requests import KeptAs

NO_RUN = "When a run ends, each player's report appears here."


def report_card(attempt: Attempt, piece: KeptAs | None, verdict: Verdict, remembered: bool) -> dict[str, object]:
    """What the page shows of a report before it is opened."""
    return {
        "name": attempt.name,
        "part_name": attempt.part_name,
        "piece": piece,
        "remembered": remembered,
        "can_hear": bool(verdict.onsets) and (attempt.source != "mic" or attempt.sound is not None),
        **verdict.model_dump(include={"summary", "passages", "bars"}),
    }


class ClassReports:
    """Holds the last run in which somebody played, and the recordings that have been handed in since."""

    def __init__(self, page: PageContext, lesson: Lesson, roster: Roster, rules: ClassRules) -> None:
        self.by_id: dict[int, LatestAttempt] = {}
        self.recorder = RunRecorder(page, roster, rules, self._replace_run, self.send_to_all)
        self._page, self._lesson, self._roster = page, lesson, roster
        self._ids = itertools.count(1)
        self._writing = asyncio.Lock()

    @property
    def table(self) -> list[list[str]]:
        tables = [each.report.table for each in self.by_id.values() if each.report]
        return [tables[0][0], *(row for _, row in tables)] if tables else []

    def change_piece(self, piece: LoadedPiece) -> None:
        self.recorder.change_piece(piece)
        self.drop(lambda _: True)

    def add(self, latest: LatestAttempt) -> int:
        self.by_id[number := next(self._ids)] = latest
        return number

    def drop(self, is_unwanted: Callable[[LatestAttempt], bool]) -> None:
        for number in [number for number, each in self.by_id.items() if is_unwanted(each)]:
            self.by_id.pop(number).delete_files()
        self.send_to_all()

    def is_for(self, client: WebClient, latest: LatestAttempt) -> bool:
        """Whether it is their own. The next pupil at a shared tablet has the same device, and another name."""
        return latest.pupil == self._roster.pupil_of(client) if latest.pupil else latest.player == client.id

    async def write(self) -> None:
        """Write the missing reports. One that is not to be kept waits until a browser is there to read it."""
        async with self._writing:
            while latest := self._next_unwritten():
                await self._write_one(latest)
                self.send_to_all()

    async def catch_up(self) -> None:
        """Write the reports of kept runs that were left without, because Ripieno ended or the next run came first."""
        await self.write()
        for run in await asyncio.to_thread(runs.unreported_runs, self._page.store):
            async with self._writing:
                if not any(each.run_id == run.id for each in self.by_id.values()):
                    await self._page.workers.do(report_kept_run, self._page.store, run)
                    self.tell_of_change(run.pupil)

    def tell_of_change(self, pupil: str | None = None) -> None:
        """The teacher's views of the history are out of date, and so are this pupil's or, with None, everyone's."""
        for client in self._page.clients:
            if client.is_teacher or pupil in (None, self._roster.pupil_of(client)):
                client.send(encode("history"))

    def send_to(self, client: WebClient) -> None:
        """The teacher sees all, and a pupil their own."""
        cards = [
            {"id": number, "player": each.player, "is_own": is_own, "url": f"reports/{number}"}
            | report_card(each.attempt, each.piece.piece.kept, each.report.verdict, each.remembered)
            for number, each in self.by_id.items()
            if each.report and ((is_own := self.is_for(client, each)) or client.is_teacher)
        ]
        has_plan = self._lesson.plan is not None
        extras = {"table": self.table, "state": self._progress(), "plan": has_plan} if client.is_teacher else {}
        client.send(encode("reports", reports=cards, **extras))

    def send_to_all(self) -> None:
        for client in self._page.clients:
            self.send_to(client)

    def _replace_run(self, attempts: list[LatestAttempt]) -> None:
        loaded = self._page.ensemble.loaded
        if loaded and attempts[0].piece.id == loaded.id:
            self.drop(lambda _: True)
            for each in attempts:
                self.add(each)
            self.send_to_all()
        else:  # the piece has just changed
            for each in attempts:
                each.delete_files()
        self._page.spawn(self.catch_up() if attempts[0].piece.piece.kept else self.write())

    def _next_unwritten(self) -> LatestAttempt | None:
        unwritten = (each for each in self.by_id.values() if not (each.report or each.problem))
        return next((each for each in unwritten if each.run_id or self._page.clients), None)

    async def _write_one(self, latest: LatestAttempt) -> None:
        try:
            report = await self._page.workers.do(jobs.report_on, latest.piece.piece, latest.attempt)
        except Exception as error:  # the rest of the class still get theirs
            latest.problem = f"No report for {latest.attempt.name}. {sentence(error)}"
            if not isinstance(error, InputError):
                logging.exception("A report could not be written.")
            return
        if latest.run_id:
            with suppress(InputError):  # it is tried again by `catch_up`
                await asyncio.to_thread(runs.keep_report, self._page.store, latest.run_id, report.verdict, report.html)
                self.tell_of_change(latest.pupil)
        latest.report = report

    def _progress(self) -> str:
        attempts = self.by_id.values()
        if self.recorder.problem or not attempts:
            return self.recorder.problem or NO_RUN
        done = sum(bool(each.report or each.problem) for each in attempts)
        writing = [f"Writing report {done + 1} of {len(attempts)}…"] if done < len(attempts) else []
        return " ".join([*writing, *(each.problem for each in attempts if each.problem)])
