import shutil
from contextlib import closing
from pathlib import Path

import pytest

from bridge.recording.accompaniment import read_accompaniment
from bridge.recording.recorder import Recorder
from bridge.recording.runs import RecordingSettings, RunSplitter
from bridge.takes import open_take
from conductor.runtime.virtual import render
from conductor.transport.transport import Transport
from scores.errors import InputError
from shared_state.messages.directions import Cue, Directions, Player
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Bend, KeyDown, KeyUp, Pedal, Tap
from shared_state.messages.heard import Heard
from shared_state.messages.sounds import NoteOn
from tests.support.fixtures import FIXTURES
from tests.support.live import until
from tests.support.music import line, perform, score_of
from tests.support.outputs import midi_messages, note, played

SCORE = score_of(line([60, 62, 64, 65, 67, 69, 71, 72], start=4), line([48] * 12))
PLAYERS = Player(id="anna", part=1, name="Anna"), Player(id="ben", part=2, name="Ben", source="mic")


def cue(number, time, state="playing", players=PLAYERS, **more):
    return Directions(revision=number, state=state, cue=Cue(number=number, time=time, **more), players=players)


def key(time, pitch=60):
    return KeyDown(time=time, pitch=pitch, velocity=70)


def frame(time):
    return Frame(time=time, pitch=48.1, clarity=0.9, level_db=-20, partials=((48.1, -22.0),))


def heard(time, player, part):
    where = {"part": part, "player": player, "time": time, "onset_time": time, "place_quarters": 0, "move": "leap"}
    return Heard(**where, verdict="right", pitch=48, written_pitch=48, velocity=70, shift_semitones=0, confidence=1)


def play(runs, *gestures, **who):
    for gesture in gestures:
        runs.receive(played(gesture, **who), gesture.time)


def saved_paths(runs):
    return [path for run in runs.saved for path in run.paths]


def in_the_piece(path):
    """The take's gestures, timed from the start of the piece."""
    take = open_take(path)
    return [g.model_copy(update={"time": round(g.time - take.piece_start_seconds, 2)}) for g in take.gestures()]


@pytest.fixture
def runs(tmp_path):
    """Counted in, for the piece to begin at 102."""
    runs = RunSplitter(tmp_path, SCORE, RecordingSettings())
    runs.receive(cue(1, 102), 100)
    return runs


def test_each_take_and_the_performance_can_be_read_at_any_moment(runs, tmp_path):
    runs.receive(note(102, 48, 9, part=2), 101.9)
    play(runs, key(103), Pedal(time=103.1, down=True), Bend(time=103.2, semitones=-6))
    play(runs, frame(103), part=2, player="ben")
    runs.save(103.5)
    play(runs, frame(103.6), part=2, player="ben")
    runs.save(104)
    keys = in_the_piece(tmp_path / "01-take-part-1-anna.mid")
    assert keys[:3] == [key(1), Pedal(time=1.1, down=True), Bend(time=1.2, semitones=-6)]
    assert in_the_piece(tmp_path / "01-take-part-2-ben.frames") == [frame(1), frame(1.6)]
    whole = midi_messages(tmp_path / "01-performance.mid", "note_on", "note_off")
    assert [(m.type, m.note) for m in whole[:2]] == [("note_on", 48), ("note_on", 60)]
    assert [m.type for m in whole[2:]] == ["note_off"] * 2


def test_a_take_knows_when_the_piece_began_so_render_plays_the_introduction(runs, tmp_path):
    play(runs, *perform(SCORE.part(1).notes, lambda quarters: 102 + quarters / 2))
    runs.save(110, end_run=True)
    take = open_take(tmp_path / "01-take-part-1-anna.mid")
    times = [m.time for m in render(Transport(SCORE), [(1, take)]) if isinstance(m, NoteOn) and m.part == 2]
    assert times == pytest.approx([take.piece_start_seconds + beat / 2 for beat in range(12)], abs=0.05)


def test_the_notes_that_woke_the_orchestra_are_kept_and_earlier_noodling_is_not(tmp_path):
    runs = RunSplitter(tmp_path, SCORE, RecordingSettings())
    runs.receive(cue(1, None, "waiting"), 0)
    play(runs, key(5, 90), KeyUp(time=6, pitch=90), key(100, 48), part=2, player="ben")
    runs.receive(heard(100, "ben", 2), 100)
    runs.receive(cue(1, None), 101)
    play(runs, key(102))
    runs.save(103, end_run=True)
    opener = open_take(tmp_path / "01-take-part-2-ben.mid")
    assert (next(opener.gestures()), opener.piece_start_seconds) == (key(1, 48), None)
    assert in_the_piece(tmp_path / "01-take-part-1-anna.mid")[0] == key(2)


def test_a_run_from_a_later_bar_does_not_claim_to_know_the_start(tmp_path):
    runs = RunSplitter(tmp_path, SCORE, RecordingSettings())
    runs.receive(cue(1, 102, place_quarters=4), 100)
    play(runs, key(102))
    runs.save(103)
    assert open_take(tmp_path / "01-take-part-1-anna.mid").piece_start_seconds is None


def test_taps_come_back_as_taps(runs, tmp_path):
    play(runs, Tap(time=103, velocity=90), Tap(time=103.5))
    runs.save(104)
    assert in_the_piece(tmp_path / "01-take-part-1-anna.mid") == [Tap(time=1, velocity=90), Tap(time=1.5)]


def test_a_short_stop_belongs_to_the_run_and_each_new_run_has_new_files(runs, tmp_path):
    (tmp_path / "07-performance.mid").write_text("last week's")
    for number, (time, state) in enumerate([(104, "paused"), (110, "playing"), (120, "ended"), (122, "playing")], 2):
        runs.receive(cue(number, time + 1, state), time)
        play(runs, key(time + 1, 60 + number))
    runs.receive(cue(6, None, "paused"), 130)
    play(runs, key(300))
    runs.save(301)
    takes = [path for path in saved_paths(runs) if "anna" in path.name]
    assert [(path.name[:2], [m.note for m in midi_messages(path, "note_on")]) for path in takes] == [
        ("08", [62, 63, 64]),
        ("09", [65]),
    ]
    assert (tmp_path / "07-performance.mid").read_text() == "last week's"


def test_a_player_who_changes_input_gets_a_take_for_each(runs):
    play(runs, Tap(time=103), frame(104), key(105))
    runs.receive(heard(105, "anna", 1), 105)
    runs.save(106, end_run=True)
    takes = [(open_take(take.path).source, take.player.source, take.notes_heard) for take in runs.saved[0].takes]
    assert takes == [("tap", "tap", 0), ("mic", "mic", 0), ("midi", "midi", 1)]


def test_a_run_that_is_ended_in_mid_piece_is_followed_by_another(tmp_path):
    saved = []
    with closing(Recorder(tmp_path, SCORE, lambda: 100.0, print, on_saved=saved.append)) as recorder:
        recorder.send(cue(1, 100))
        recorder.send(played(key(100.1)))
        assert recorder.end_run() == saved
        recorder.send(played(key(100.2, 62)))
    assert [[m.note for m in midi_messages(run.takes[0].path, "note_on")] for run in saved] == [[60], [62]]


def test_breaks_can_be_left_out_but_for_the_notes_that_end_them(tmp_path):
    runs = RunSplitter(tmp_path, SCORE, RecordingSettings(keep_breaks=False, memory_seconds=2))
    runs.receive(cue(1, 102), 100)
    play(runs, key(103))
    runs.receive(cue(2, None, "paused", place_quarters=4), 104)
    play(runs, KeyUp(time=105, pitch=60), key(110, 90), KeyUp(time=111, pitch=90), key(120, 62))
    runs.receive(cue(2, None, place_quarters=4), 120.5)
    runs.save(121, end_run=True)
    assert in_the_piece(runs.saved[0].takes[0].path)[:3] == [key(1), KeyUp(time=3, pitch=60), key(18, 62)]


@pytest.mark.parametrize(
    ("state", "place_quarters", "over"), [("paused", 0, True), ("paused", 8, False), ("playing", 0, False)]
)
def test_only_waiting_at_the_start_again_is_a_rewind(tmp_path, state, place_quarters, over):
    runs = RunSplitter(tmp_path, SCORE, RecordingSettings(end_at_rewind=True))
    runs.receive(cue(1, 102), 100)
    runs.receive(cue(2, None, state, place_quarters=place_quarters), 104)
    runs.save(105)
    assert bool(runs.saved) == over


def test_the_agents_notes_can_be_kept_with_their_places_on_the_takes_clock(tmp_path):
    runs = RunSplitter(tmp_path, SCORE, RecordingSettings(performance_as_notes=True))
    runs.receive(cue(1, 102), 100)
    runs.receive(NoteOn(part=2, time=104, until=105, pitch=48, velocity=80, place_quarters=4), 103.9)
    play(runs, key(104))
    runs.save(106, end_run=True)
    [run] = runs.saved
    [kept] = read_accompaniment(run.performance).notes
    assert (kept.place_quarters, kept.time) == (4, pytest.approx(next(open_take(run.takes[0].path).gestures()).time))
    run.delete()
    assert not list(tmp_path.iterdir())


def test_names_stay_in_the_folder_and_namesakes_stay_apart(tmp_path):
    names = "../../Zoë:\n*?", "ZOË", "花子" * 100
    runs = RunSplitter(tmp_path, SCORE, RecordingSettings())
    runs.receive(cue(1, 2, players=tuple(Player(id=str(n), part=1, name=name) for n, name in enumerate(names))), 0)
    for number in range(3):
        play(runs, key(3), player=str(number))
    runs.save(4, end_run=True)
    assert sorted(saved_paths(runs)) == sorted(tmp_path.iterdir())
    assert [path.stem.removeprefix("01-take-part-1-") for path in saved_paths(runs)[1:]] == [
        "zoë",
        "zoë-2",
        "花子" * 12,
    ]


def test_while_the_folder_is_away_it_says_so_and_loses_nothing(tmp_path):
    folder, told = tmp_path / "stick" / "takes", []
    with closing(Recorder(folder, SCORE, lambda: 100.0, told.append, RecordingSettings(save_seconds=0.02))) as recorder:
        recorder.send(cue(1, 100))
        recorder.send(played(key(100.1)))
        until((folder / "01-take-part-1-anna.mid").exists)
        folder.rename(tmp_path / "away")
        recorder.send(played(key(100.2, 62)))
        until(lambda: told)
        (tmp_path / "away").rename(folder)
    assert "not being saved" in told[0]
    assert [message.note for message in midi_messages(folder / "01-take-part-1-anna.mid", "note_on")] == [60, 62]


def test_a_folder_that_cannot_be_used_is_refused_before_the_music(tmp_path):
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file", tmp_path / "file" / "takes"):
        with pytest.raises(InputError, match="Choose another"):
            Recorder(folder, SCORE, float, print)


def test_the_samples_of_version_1_are_read():
    assert in_the_piece(FIXTURES / "recording-1.mid")[:2] == [key(1), KeyUp(time=1.5, pitch=60)]
    assert in_the_piece(FIXTURES / "recording-1.frames") == [frame(1), frame(1.01), frame(1.02)]


def test_frames_of_version_2_are_read_up_to_a_crash_and_damage_is_refused(tmp_path):
    sample = [frame(time).model_copy(update={"spectrum": bytes(range(176))}) for time in (1, 1.01, 1.02)]
    path = Path(shutil.copy(FIXTURES / "recording-2.frames", tmp_path))
    assert in_the_piece(path) == sample
    whole = path.read_bytes()
    path.write_bytes(whole[:-20])
    assert in_the_piece(path) == sample[:2]
    path.write_bytes(whole[:-300] + b"?" + whole[-299:])
    with pytest.raises(InputError, match="frame 2 is damaged"):
        open_take(path)


def test_half_a_last_line_is_a_crash_but_other_damage_and_newer_formats_are_refused(tmp_path):
    path = Path(shutil.copy(FIXTURES / "recording-1.frames", tmp_path))
    whole = path.read_bytes()
    path.write_bytes(whole[:-20])
    assert in_the_piece(path) == [frame(1), frame(1.01)]
    for old, new, cause in (
        (b'"version":1', b'"version":3', "Update Ripieno"),
        (b"clarity", b"?", "line 2 is damaged"),
    ):
        path.write_bytes(whole.replace(old, new))
        with pytest.raises(InputError, match=cause):
            open_take(path)
