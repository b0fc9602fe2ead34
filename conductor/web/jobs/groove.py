"""The groove editor's results: as a drawing, as sound, as MIDI, and for the orchestra."""

from base64 import b64decode
from pathlib import Path
from tempfile import TemporaryDirectory

from bridge.outputs import write_performance
from conductor.runtime.piece import names_in
from practice.groove.output import audition, original, write_midi
from practice.groove.project import Project, new_project
from practice.groove.settings import GrooveSettings
from practice.stored import StoredModel
from scores.interpretation import Groove, Group, group_of
from scores.midi.channels import DRUM_CHANNEL
from shared_state.messages.requests import Piece
from shared_state.messages.sounds import NoteOn

HEARD_SECONDS = 30.0  # of a groove's beginning: enough to judge by, and quick enough to follow a slider
DRAWN_QUARTERS = 8


class GrooveMix(StoredModel):
    """Which versions of a groove are to sound together."""

    settings: GrooveSettings
    take: bool = False
    original: bool = False
    current: bool = True
    candidates: tuple[str, ...] = ()


def new_groove(take: Path, take_name: str, pattern: Path, pattern_name: str) -> Project:
    return new_project(take, pattern).model_copy(update={"take_name": take_name, "pattern_name": pattern_name})


def replace_groove_file(project: Project, role: str, path: Path, name: str) -> Project:
    """The project with another take or pattern. Its candidates are only settings, so they are kept."""
    if role == "pattern":
        return project.with_pattern(path).model_copy(update={"pattern_name": name})
    pattern = path.with_name("pattern.mid")
    pattern.write_bytes(b64decode(project.pattern_base64))
    return new_groove(path, name, pattern, project.pattern_name).keeping(*project.candidates)


def sketch_groove(project: Project, settings: GrooveSettings) -> dict[str, object]:
    """The first beats of take, original and result, each note as (quarters on the even grid, velocity, group)."""
    feel = project.feel(settings)

    def quarters(seconds: float) -> float:
        return round((seconds - feel.zero_seconds) / feel.quarter_seconds, 4)

    lanes = {"take": [(quarters(note.onset_seconds), note.velocity, Group.OTHER) for note in project.take]}
    for name, chosen in (("original", original(settings)), ("current", settings)):
        lanes[name] = [
            (quarters(note.onset_seconds), note.velocity, group_of(note.pitch, note.channel == DRUM_CHANNEL))
            for note in project.result(chosen).notes
        ]
    drawn = {name: [note for note in notes if -0.25 < note[0] < DRAWN_QUARTERS] for name, notes in lanes.items()}
    return {"bpm": feel.bpm, "quarters": DRAWN_QUARTERS, "lanes": drawn}


def groove_sound(project: Project, mix: GrooveMix, folder: Path) -> bytes:
    """The beginning of the chosen versions, as a WAV file."""
    chosen = [mix.settings] * mix.current + [original(mix.settings)] * mix.original
    score, sounds = audition(project, chosen + [project.settings(name) for name in mix.candidates], mix.take)
    first = min((each.time for each in sounds if isinstance(each, NoteOn)), default=0.0)
    with TemporaryDirectory(dir=folder) as scratch:
        path = Path(scratch, "groove.wav")
        write_performance(path, score, [each for each in sounds if each.time < first + HEARD_SECONDS])
        return path.read_bytes()


def groove_midi(project: Project, settings: GrooveSettings, folder: Path) -> bytes:
    with TemporaryDirectory(dir=folder) as scratch:
        write_midi(Path(scratch, "groove.mid"), project, settings)
        return Path(scratch, "groove.mid").read_bytes()


def groove_for(piece: Piece, project: Project, settings: GrooveSettings) -> Groove:
    return project.for_agents(settings, names_in(piece))
