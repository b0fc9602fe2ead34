"""The groove on the desk, in real Chromium."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from conductor.runtime.connection import connect, fetch_piece
from conductor.runtime.piece import interpretation_of
from practice.groove.project import open_project
from scores.midi.reader import parse_midi
from tests.support.browser import press, saved
from tests.support.classroom import open_desk
from tests.support.live import write_take
from tests.support.music import line, perform
from tests.support.phone import RATE, recorded

SWING_QUARTERS = 0.06


def sound_after(desk, action):
    with desk.expect_response("**/api/groove/sound") as heard:
        action()
    replay = desk.request.fetch(heard.value.request)  # Chromium keeps no copy of a body that became a Blob
    return soundfile.read(io.BytesIO(replay.body()))[0]


def off_beat_lateness(desk):
    notes = parse_midi(saved(desk, "Save as MIDI").read_bytes()).notes()
    return np.median(
        [
            note.onset_quarters - before.onset_quarters - 0.5
            for before, note in zip(notes[::2], notes[1::2], strict=True)
        ]
    )


def test_weights_are_moved_heard_and_kept(live, browsers, tmp_path):
    quavers = line([60, 64] * 8 + [60], 0.5)
    swung = perform(quavers, lambda quarters: 0.5 * (quarters + SWING_QUARTERS * (quarters % 1 == 0.5)))
    take = write_take(tmp_path / "swung.mid", swung)
    pattern = write_take(tmp_path / "plain.mid", perform(line([48] * 16, 0.5), lambda quarters: 0.5 * quarters))
    desk = browsers.visit(open_desk(live).desk_url)
    press(desk, "Groove")

    desk.get_by_label("The take", exact=False).first.set_input_files(take)
    desk.locator("[data-role=pattern]").set_input_files({"name": "x.mid", "mimeType": "audio/midi", "buffer": b"no"})
    expect(desk.get_by_role("alert")).to_contain_text("x.mid: ")
    desk.locator("[data-role=pattern]").set_input_files(pattern)
    expect(desk.locator("#sketch .current")).to_have_count(16)
    desk.get_by_text("More", exact=True).click()
    desk.get_by_label("Rough tempo").fill("120")
    assert off_beat_lateness(desk) == pytest.approx(SWING_QUARTERS, abs=0.01)

    alone = sound_after(desk, lambda: press(desk, "Hear"))
    desk.wait_for_function("() => document.getElementById('groove-sound').currentTime > 0")
    together = sound_after(desk, desk.get_by_role("checkbox", name="The take", exact=True).check)
    assert 0 < np.std(alone) < np.std(together)
    press(desk, "Stop")

    desk.get_by_label("Name of the candidate").fill("swung")
    press(desk, "Keep these weights")
    desk.get_by_label("Timing of all else").fill("0")
    assert off_beat_lateness(desk) == pytest.approx(0, abs=0.01)
    desk.reload()
    press(desk, "Groove")
    press(desk, "Use swung")
    expect(desk.get_by_label("Timing of all else")).to_have_value("1")
    project = open_project(saved(desk, "Save the project"))
    assert (project.take_name, [candidate.name for candidate in project.candidates]) == ("swung.mid", ["swung"])

    seconds = np.arange(8 * RATE) / RATE
    memo = recorded(tmp_path / "memo.opus", 0.3 * np.sin(2 * np.pi * 440 * seconds) * (seconds % 0.5 > 0.2))
    memo.write_bytes(memo.read_bytes()[:-2000])
    desk.locator("[data-role=take]").set_input_files(memo)
    expect(desk.locator("#notices")).to_contain_text("memo.opus: this recording breaks off at 0:0")
    expect(desk.locator("#take-name")).to_have_text("memo.opus")

    stored = Path(__file__).parents[2] / "fixtures" / "groove-1.json"
    desk.locator("[data-role=project]").set_input_files(stored)
    expect(desk.locator("#take-name")).to_have_text(json.loads(stored.read_bytes())["take_name"])


def test_the_example_gives_its_swing_to_the_piece_and_stays_with_it(live, browsers):
    running = open_desk(live)
    desk = browsers.visit(running.desk_url)

    def open_piece(title):
        press(desk, "Scores")
        desk.locator(".open-piece", has_text=title).click()
        expect(desk.locator("#title")).to_have_text(title)

    open_piece("Hot Cross Buns")
    press(desk, "Groove")
    press(desk, "Try an example")
    press(desk, "Use it in this piece")
    expect(desk.get_by_role("alert")).to_contain_text("with that groove")
    open_piece("Ode to Joy")
    expect(desk.get_by_text("It plays with a groove.")).to_be_hidden()
    open_piece("Hot Cross Buns")
    with connect(running.process.pid) as (client, _):
        played = interpretation_of(fetch_piece(client))
        on_beat, off_beat = (played.feel.apply(place, 67, 80, False)[0] for place in (8.0, 8.5))
        assert played.feel_parts == {1, 2, 3} and off_beat - on_beat == pytest.approx(0.12, abs=0.04)
        press(desk, "Take it away")
        expect(desk.get_by_text("It plays with a groove.")).to_be_hidden()
        assert interpretation_of(fetch_piece(client)).feel is None
