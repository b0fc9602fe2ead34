"""`play --keep NAME`: the human's runs go into the history."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from bridge.recording.recorder import Recorder
from bridge.recording.runs import RecordedRun
from conductor.runtime.attempts import attempts_in, recording_for_reports, report_kept_run, reportable_takes
from conductor.runtime.console import progress, tell
from conductor.runtime.ensemble import LiveEnsemble
from practice.store import pieces, pupils, runs
from practice.store.database import Store
from scores.errors import InputError
from scores.loading import library_id
from scores.model import Score
from shared_state.bus import wire
from shared_state.messages.base import HOST_PREFIX
from shared_state.messages.directions import Directions
from shared_state.messages.gestures import Played
from shared_state.messages.heard import Heard
from shared_state.messages.requests import KeptAs, ScoreOptions
from shared_state.messages.room import Room

LAST_NOTES_SECONDS = 0.2  # for what is still on the bus at the end


class RunKeeper:
    def __init__(self, name: str, source: str, score: Score, options: ScoreOptions) -> None:
        """Puts the score in the library now, so that a store which cannot be written is refused before anyone plays."""
        if not name.strip():
            raise InputError("--keep needs the player's name, such as --keep Anna.")
        self._name, self._score, self._store = name, score, Store()
        self._store.check_writable()
        piece_id = library_id(source) or pieces.add_piece(self._store, source, score.title)
        self._piece = KeptAs(id=piece_id, options=options)
        self._kept: list[str] = []
        self._failure: Exception | None = None

    @contextmanager
    def recording(self, ensemble: LiveEnsemble) -> Iterator[Callable[[], None]]:
        """Yields a function to be called again and again. Another piece, chosen on the desk, is the page's to keep."""
        folder = Path(ensemble.address.folder, "kept")
        with ensemble.hub.connect([Room, Directions, Played, Heard, wire.SOUND]) as client:
            recorder = Recorder(folder, self._score, client.now, tell, recording_for_reports(), self._keep)
            titles = {self._score.title}

            def read(timeout_seconds: float = 0.0) -> None:
                for message in client.receive(timeout_seconds):
                    if isinstance(message, Room):
                        titles.add(message.title)
                    if len(titles) == 1:
                        recorder.send(message)

            with closing(recorder):
                read()
                yield read
                read(LAST_NOTES_SECONDS)

    def finish(self) -> None:
        """Write the reports. Raises InputError if a run could not be kept."""
        for run in filter(None, (runs.find_run(self._store, run_id) for run_id in self._kept)):
            with progress("Writing the report"):
                verdict = report_kept_run(self._store, run)
            tell(f"Kept for {run.attempt.name}. {verdict.summary}")
        if self._failure:
            raise InputError(f"a run was not kept. {self._failure}")
        if not self._kept:
            tell("No run was kept, since too little of the part was heard.")

    def _keep(self, run: RecordedRun) -> None:
        try:
            for take, attempt in zip(reportable_takes(run), attempts_in(run, self._score), strict=True):
                if take.player.id.startswith(HOST_PREFIX):
                    pupil = pupils.pupil_named(self._store, self._name)
                    self._kept.append(runs.keep_run(self._store, pupil, self._piece, attempt))
        except (InputError, OSError) as error:
            self._failure = error
