"""What the desk keeps and who may see it, on the wire of a real `ripieno desk`."""

import json
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from bridge.browser import SOUND_HEADER, BrowserSound
from conductor.runtime.connection import connect
from practice.store import runs
from practice.store.database import Store
from scores.loading import load_score
from shared_state.bus import wire
from tests.support.classroom import FakeBrowser, open_desk
from tests.support.command import ripieno
from tests.support.history import SONG, play_song
from tests.support.live import until
from tests.support.sound import RATE, saved, tones_of, voice


@pytest.fixture
def call():
    with ExitStack() as stack:
        yield lambda *given, **named: stack.enter_context(closing(FakeBrowser(*given, **named)))


@pytest.fixture
def lesson(live, call):
    running = open_desk(live)
    running.teacher = call(running.desk_url)
    assert running.teacher.fetch("/api/library?name=song.abc", SONG)[0] == 200
    running.teacher.hears("directions")
    return running


def sung(tmp_path, bars=4):
    (path := tmp_path / "song.abc").write_bytes(SONG)
    return voice(tones_of(load_score(path).part(1).notes[: 4 * bars], seconds_a_quarter=0.4), tail_seconds=0.3)


def sing(browser, sound):
    start, began, size = browser.now(), time.monotonic(), RATE // 25
    for first in range(0, len(sound), size):
        time.sleep(max(0.0, began + (first + size) / RATE - time.monotonic()))
        block = (32767 * np.asarray(sound[first : first + size])).astype("<i2")
        browser.send(SOUND_HEADER.pack(start + (first + len(block)) / RATE, RATE) + block.tobytes())
        browser.say("ping", sent=1)


def own_reports(browser):
    return browser.hears("reports", where=lambda told: told["reports"])["reports"]


def test_a_microphones_run_is_heard_until_the_next_and_stored_only_when_the_stands_say_so(lesson, call, tmp_path):
    anna, store = call(lesson.class_url), Store()
    anna.say("take_seat", name="Anna", part=1, source="mic")
    anna.hears("room", where=lambda room: room["may_steer"] and not room["keep_sound"])
    sing(anna, sung(tmp_path))
    anna.steer("rewind")
    [report] = own_reports(anna)
    [first] = runs.all_runs(store)
    assert report["can_hear"] and "fLaC" in anna.fetch(f"/api/runs/{first.id}/sound?bar=2")[1]
    assert first.attempt.take.suffix == ".frames" and not list(store.folder.rglob("*.flac"))

    lesson.teacher.say("set_room", locked=False, pupils_steer=False, keep_sound=True)
    anna.hears("room", where=lambda room: room["keep_sound"])
    time.sleep(1.0)  # a run begins a second before its first note
    sing(anna, sung(tmp_path))
    lesson.teacher.say("quit")  # in mid-run
    assert lesson.ends() == 0
    _, second = runs.all_runs(store)
    assert second.attempt.sound.is_file() and len(list(store.folder.rglob("*.flac"))) == 1


def test_a_run_that_was_left_without_a_report_gets_it_at_the_next_start(live, call, tmp_path):
    store = Store()
    run = play_song(store, tmp_path)
    run_id = runs.keep_run(store, run.pupil, run.piece, run.attempt)
    open_desk(live)
    assert until(lambda: runs.find_run(store, run_id).right_percent) == 100


def test_a_recording_from_home_is_kept_like_a_run_and_only_its_pupil_sees_it(lesson, call, tmp_path):
    anna, ben, teacher = call(lesson.class_url), call(lesson.class_url), lesson.teacher
    take = saved(tmp_path / "home.wav", sung(tmp_path)).read_bytes()
    assert anna.fetch("/api/recordings?name=home.wav", take)[1].startswith("Take a seat first")
    for browser in (anna, ben):  # the same name on another device is somebody else
        browser.say("take_seat", name="Anna", part=1, source="tap")
    until(lambda: len(json.loads(teacher.fetch("/api/class")[1])["pupils"]) == 2 or time.sleep(0.2))
    assert anna.fetch("/api/recordings?name=notes.txt", b"text")[1].startswith("notes.txt: this is not a take")
    assert anna.fetch("/api/recordings?name=home.wav", take)[0] == 200
    [run] = runs.all_runs(Store())
    assert (run.right_percent, run.attempt.sound) == (100, None)
    for path in (f"runs/{run.id}", f"runs/{run.id}/card", f"runs/{run.id}/sound", "reports/1", "reports/1/sound"):
        assert [each.fetch(f"/api/{path}")[0] for each in (anna, ben, teacher)] == [200, 404, 200]
    totals = [json.loads(each.fetch(f"/api/progress?pupil={run.pupil}")[1])["total"] for each in (anna, ben, teacher)]
    assert totals == [1, 0, 1]
    for path in ("class", "history.csv", "export", "library"):
        assert ben.fetch(f"/api/{path}")[0] == 403
    for path in (f"pupils/{run.pupil}", f"runs/{run.id}", "stored-sound", "plan.json"):
        assert ben.fetch(f"/api/{path}", method="DELETE")[0] == 403
    for path in ("recordings?part=1&player=Cai", "tasks", "import", "library/twinkle/open", f"runs/{run.id}/remember"):
        assert anna.fetch(f"/api/{path}", b"x")[0] == 403

    assert teacher.fetch(f"/api/recordings?name=home.wav&part=flute&pupil={run.pupil}", take)[0] == 200
    assert [each.pupil for each in runs.all_runs(Store())] == [run.pupil] * 2
    assert anna.fetch(f"/api/runs/{run.id}/sound") == (400, "This run's sound was not stored.")


def test_one_device_has_one_seat_and_the_short_code_gives_no_key(lesson, call):
    def seats(told):
        return [(player["id"], player["part"]) for player in told["players"]]

    stand = call(lesson.desk_url)
    desk = call(lesson.desk_url, secret=stand.secret + "d")
    for browser, part in ((desk, 1), (stand, 2)):
        browser.say("take_seat", name="Teacher", part=part, source="tap")
        desk.hears("directions", where=lambda told, own=(browser.first["player"], part): seats(told) == [own])

    desk.say("invite")
    laptop = call(lesson.class_url, key="")
    asking = json.dumps({"secret": laptop.secret, "name": "Cai", "code": desk.hears("invitation")["code"]})
    assert laptop.fetch("/api/join", asking) == (200, "waiting")
    assert call(lesson.class_url, key="", secret=laptop.secret).first["kind"] == "dismissal"
    [request] = desk.hears("join_requests", where=lambda told: told["requests"])["requests"]
    desk.say("answer_join", device=request["device"], accept=True)
    desk.hears("join_requests")
    welcome = call(lesson.class_url, key="", secret=laptop.secret).first
    assert (welcome["teacher"], welcome["key"]) == (False, "")
    assert 429 in [laptop.fetch("/api/join", asking)[0] for _ in range(6)]


def test_a_folder_that_cannot_be_written_is_named_and_the_lesson_goes_on(live, call, tmp_path):
    (blocked := tmp_path / "a file").touch()
    teacher = call(open_desk(live, env={"RIPIENO_DATA": str(blocked)}).desk_url)
    assert teacher.fetch("/api/library?name=song.abc", SONG)[0] == 200
    assert "will not be kept" in teacher.hears("notice")["text"]
    assert teacher.hears("piece", where=lambda told: told["piece"])["piece"]["title"] == "Song"


def test_the_hosts_microphone_has_one_seat_is_taped_and_gets_its_seat_back(jack, live, call):
    def seated(told):
        return [player["part"] for player in told["players"]]

    running = open_desk(live)
    teacher = call(running.desk_url)
    assert teacher.fetch("/api/library/twinkle/open", b"")[0] == 200
    if not (devices := [source for source, _ in json.loads(teacher.fetch("/api/devices")[1]) if "mic:" in source]):
        pytest.skip("needs PortAudio: install Debian's libportaudio2")
    ripieno("seat", 1, "mic")
    teacher.say("seat_device", part=2, device=devices[0])
    teacher.hears("directions", where=lambda told: seated(told) == [2])
    with connect(running.process.pid, [wire.TAPE]) as (client, _):
        [frame, *_] = until(lambda: client.receive_frames(0.1))
    assert BrowserSound.from_bytes(frame.removeprefix(wire.TAPE)).block.seconds >= 0.25
    for piece, parts in (("cuckoo", []), ("twinkle", [2])):
        assert teacher.fetch(f"/api/library/{piece}/open", b"")[0] == 200
        teacher.hears("directions", where=lambda told, parts=parts: seated(told) == parts)


def test_without_speakers_the_desk_leaves_no_file(live, call, tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise OSError('not found')")
    (folder := tmp_path / "started here").mkdir()
    monkeypatch.chdir(folder)
    running = live.run("--no-browser", env={"PYTHONPATH": str(tmp_path)})
    teacher = call(running.says(r"(http://\S+)\n")[1])
    assert teacher.fetch("/api/library/twinkle/open", b"")[0] == 200
    teacher.steer("start")
    teacher.hears("notes")
    teacher.hears("status", where=lambda status: status["offset"] > 1)
    teacher.say("quit")
    assert running.ends() == 0 and "Listen here" in running.stderr and not list(folder.iterdir())
