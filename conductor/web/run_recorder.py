"""Records each run of the piece on the desk, with the microphones' sound, and keeps it as soon as it ends."""

import asyncio
import math
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from bridge.browser import SoundBlock
from bridge.recording.recorder import Recorder
from bridge.recording.runs import RecordedRun
from bridge.recording.tape import LEAD_IN_SECONDS, RESUMING_SECONDS, Tape
from conductor.runtime.attempts import WrittenReport, attempts_in, recording_for_reports, reportable_takes
from conductor.web.class_rules import ClassRules
from conductor.web.context import PageContext
from conductor.web.ensemble import LoadedPiece
from conductor.web.protocol import sentence
from conductor.web.roster import Roster
from practice.store import pupils, runs
from practice.store.runs import SOUND_SUFFIX, Attempt
from scores.errors import InputError
from shared_state.messages.base import WEB_PREFIX, Message
from shared_state.messages.commands import Refusal

LAST_NOTE_SECONDS = 1.0  # of sound, taped after the music has stopped


@dataclass
class LatestAttempt:
    """An attempt of the last run. Its files are in the ensemble's own folder, and go with the next run."""

    attempt: Attempt
    piece: LoadedPiece
    player: str
    pupil: str | None = None
    run_id: str | None = None
    """In the store, if it was kept."""
    report: WrittenReport | None = None
    problem: str = ""
    """Why it has no report."""
    remembered: bool = False

    def delete_files(self) -> None:
        for path in filter(None, (self.attempt.take, self.attempt.accompaniment, self.attempt.sound)):
            with suppress(OSError):  # Windows cannot delete a file that is being read
                path.unlink()


class RunRecorder:
    """`on_run` gets the attempts of each run in which somebody played. `on_trouble` hears of a new `problem`."""

    def __init__(
        self,
        page: PageContext,
        roster: Roster,
        rules: ClassRules,
        on_run: Callable[[list[LatestAttempt]], None],
        on_trouble: Callable[[], None],
    ) -> None:
        self.folder = page.folder / "runs"
        shutil.rmtree(self.folder, ignore_errors=True)  # what a page's process before this one has left
        self._page, self._roster, self._rules = page, roster, rules
        self._on_run, self._on_trouble = on_run, on_trouble
        self._loop = asyncio.get_running_loop()
        self._recorder: Recorder | None = None
        self._closing: set[asyncio.Task[list[Path]]] = set()
        self._tapes: dict[str, Tape] = {}
        self._playing_until = -math.inf
        self._refusal = ""

    @property
    def problem(self) -> str:
        if self._recorder and self._recorder.failure:
            return f"The reports come as soon as the run can be saved. {self._recorder.failure}"
        return self._refusal

    def change_piece(self, piece: LoadedPiece) -> None:
        """A run of the last piece that was still open is ended, and kept."""
        self._close_recorder()
        ensemble, self._refusal = self._page.ensemble, ""
        try:
            saved = partial(self._saved, piece)
            self._recorder = Recorder(
                self.folder, piece.score, ensemble.now, self._warn, recording_for_reports(), saved
            )
        except InputError as error:  # the lesson can go on without reports
            self._refusal = f"There will be no reports on this piece. {error}"
            return
        if ensemble.table.directions:
            self._recorder.send(ensemble.table.directions)

    def record(self, message: Message) -> None:
        if self._recorder:
            self._recorder.send(message)

    def record_sound(self, player: str, block: SoundBlock) -> None:
        if player not in self._tapes:
            self._tapes[player] = Tape(self._page.folder)
        directions = self._page.ensemble.table.directions
        if directions and directions.state == "playing":
            self._playing_until = block.end_time + LAST_NOTE_SECONDS
        is_before_run = directions is not None and directions.opening_notes != 1
        lead_in_seconds = LEAD_IN_SECONDS if is_before_run else RESUMING_SECONDS
        self._tapes[player].add(block, block.end_time < self._playing_until, lead_in_seconds)

    async def end_run(self) -> bool:
        """Returns whether anyone had played in it. Raises Refusal if it cannot be saved."""
        saved = await asyncio.to_thread(self._recorder.end_run) if self._recorder else []
        if self.problem:
            raise Refusal(self.problem)
        return any(map(reportable_takes, saved))

    async def close(self) -> None:
        self._close_recorder()
        await asyncio.gather(*self._closing)

    def _close_recorder(self) -> None:
        if self._recorder:
            task = asyncio.create_task(asyncio.to_thread(self._recorder.close))
            self._closing.add(task)
            task.add_done_callback(self._closing.discard)
        self._recorder = None

    def _warn(self, text: str) -> None:
        self._loop.call_soon_threadsafe(self._page.warn, text)
        self._loop.call_soon_threadsafe(self._on_trouble)

    def _saved(self, piece: LoadedPiece, run: RecordedRun) -> None:
        """On the recorder's thread, which Ripieno waits for when it quits."""
        latest: list[LatestAttempt] = []
        try:
            for take, attempt in zip(reportable_takes(run), attempts_in(run, piece.score), strict=True):
                pupil = self._roster.pupils.get(take.player.id)
                attempt = replace(attempt, instrument=pupil.instrument if pupil else "")
                latest.append(LatestAttempt(attempt, piece, take.player.id, pupil.id if pupil else None))
            self._cut_tapes(run, latest)
        except (InputError, OSError) as error:
            self._warn(f"Some of this run is lost, perhaps because the disk is full. {sentence(error)}")
        for each in [each for each in latest if each.player in self._roster.deleted]:
            each.delete_files()
            latest.remove(each)
        for each in latest:
            self.keep(each, with_sound=self._rules.stores_sound_from(run.origin))
        used = {each.attempt.take for each in latest}
        replace(run, takes=tuple(take for take in run.takes if take.path not in used)).delete()
        if latest:
            self._loop.call_soon_threadsafe(self._on_run, latest)

    def _cut_tapes(self, run: RecordedRun, latest: list[LatestAttempt]) -> None:
        by_player = {each.player: each for each in latest if each.attempt.source == "mic"}
        for player, tape in list(self._tapes.items()):
            owner = by_player.get(player)
            path = owner.attempt.take.with_suffix(SOUND_SUFFIX) if owner else None
            if tape.cut(path, run.origin, run.end_time) and owner:
                owner.attempt = replace(owner.attempt, sound=path)

    def keep(self, latest: LatestAttempt, with_sound: bool) -> None:
        """Put it in the store, if its piece is in the library. It waits for the disk, so call it on a thread."""
        kept, store = latest.piece.piece.kept, self._page.store
        if kept is None or (latest.pupil is None and latest.player.startswith(WEB_PREFIX)):
            return
        try:
            latest.pupil = latest.pupil or pupils.pupil_named(store, latest.attempt.name)
            attempt = latest.attempt if with_sound else replace(latest.attempt, sound=None)
            latest.run_id = runs.keep_run(store, latest.pupil, kept, attempt)
        except InputError as error:
            self._warn(f"This run was not kept, so save the reports that you want. {sentence(error)}")
