"""Runs on the virtual clock, recorded as the page records them, and a store with some history in it."""

from bridge.recording.runs import RunSplitter
from conductor.runtime.attempts import attempts_in, recording_for_reports, report_kept_run
from practice.store import pieces, pupils, runs
from scores.loading import load_score
from shared_state.messages.requests import KeptAs
from shared_state.messages.timeline import Timeline
from tests.support.ensemble import SimulatedEnsemble, steady
from tests.support.music import perform

SONG = b"""X:1
T:Song
L:1/4
Q:1/4=120
K:C
V:1 name="Flute"
CDEG|AFDB,|CEGc|BGDC|]
V:2 name="Cello"
C,4|F,4|C,4|G,2C,2|]
"""


class RecordedEnsemble(SimulatedEnsemble):
    def __init__(self, score, folder, **options):
        super().__init__(score, **options)
        self.splitter = RunSplitter(folder, score, recording_for_reports())

    def _publish(self, message):
        if not isinstance(message, Timeline):
            self.splitter.receive(message, self.now)
        return super()._publish(message)

    def attempts(self):
        self.splitter.save(self.now, end_run=True)
        return [attempt for run in self.splitter.saved for attempt in attempts_in(run, self.score)]


def add_song(store, folder):
    (path := folder / "song.abc").write_bytes(SONG)
    return pieces.add_piece(store, path, "Song"), load_score(path)


def play_song(store, folder, name="Anna", bpm=120):
    """Keeps a faultless run with its report, and returns it. `store` must be the one of RIPIENO_DATA."""
    piece, score = add_song(store, folder)
    rehearsal = RecordedEnsemble(score, folder / "takes").seat(1, perform(score.part(1).notes, steady(bpm)))
    [attempt] = rehearsal.play().attempts()
    pupil = pupils.sit_down(store, f"phone of {name}", name, "midi", "")
    run_id = runs.keep_run(store, pupil.id, KeptAs(id=piece), attempt)
    report_kept_run(store, runs.find_run(store, run_id))
    return runs.find_run(store, run_id)


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
