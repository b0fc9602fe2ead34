"""Lessons in real Chromium, against the real command."""

import csv
import json
import re

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from bridge.audio.loudspeaker import tuning_note
from tests.support.browser import HEARS_LOUDEST, MIDI_CABLE, PHONE, cursor_comes_to, press, saved, sit_down
from tests.support.classroom import MARKUP, TITLE, open_desk, write_trio, written_pitches
from tests.support.live import study, write_score

pytestmark = pytest.mark.timeout(400)  # three browsers and an orchestra, on a busy machine


def write_tones(path, pitches, seconds):
    tones = [tuning_note(440 * 2 ** ((pitch - 69) / 12), seconds, 48_000) for pitch in pitches]
    sound = np.concatenate([np.zeros(24_000), *tones])
    soundfile.write(path, sound + np.random.default_rng(0).normal(0, 3e-4, len(sound)), 48_000, "PCM_16")
    return path


def load(desk, path):
    expect(desk.get_by_text("What shall we play?")).to_be_visible()
    desk.locator("#score-file").set_input_files(path)
    expect(desk.locator(".seat")).to_have_count(3)


def holder(desk, part):
    return desk.get_by_role("article", name=part).locator(".holder")


def fits_its_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_lesson_with_two_pupils(live, browsers, tmp_path):
    running = open_desk(live)
    bars_21_to_25 = [pitch - 2 for pitch in written_pitches(2)[80:100]]
    browsers.launch(microphone=write_tones(tmp_path / "clarinet.wav", bars_21_to_25, 0.45))
    desk = browsers.visit(running.desk_url)
    load(desk, write_trio(tmp_path / "trio.musicxml"))
    expect(desk.locator("#title")).to_have_text(TITLE)
    press(desk, "Invite the class")
    expect(desk.get_by_alt_text("QR code")).to_be_visible()
    link = desk.locator("#class-link").inner_text()
    press(desk, "Done")

    stranger = browsers.visit(link.partition("#")[0], PHONE)
    expect(stranger.get_by_text("You need an invitation")).to_be_visible()
    expect(stranger.get_by_label("Your name")).to_be_hidden()
    stranger.close()

    anna = browsers.visit(link, PHONE)
    sit_down(anna, f"Anna {MARKUP}", "Flute", "Tapping")
    expect(holder(desk, "Flute")).to_have_text(f"Anna {MARKUP}")
    expect(anna.locator("#state")).to_have_text("Waiting for the first note · Flute")
    expect(anna.locator("#sheet")).to_contain_text(MARKUP)  # the lyric
    assert anna.locator("img[src=x]").count() == desk.locator("img[src=x]").count() == 0
    while anna.locator("#cursor").get_attribute("data-bar") in ("1", "2"):
        anna.keyboard.press("j")
        anna.wait_for_timeout(400)
    expect(desk.get_by_role("article", name="Cello").locator("dd").first).not_to_have_text("1")
    assert fits_its_screen(anna) and fits_its_screen(desk)

    desk.get_by_label("Pupils may start").check()
    ben = browsers.visit(link)
    sit_down(ben, "Ben", "Clarinet", "Microphone")
    ben.wait_for_function("() => document.getElementById('level').value > 0.5")
    cursor_comes_to(ben, [24, 25])
    expect(ben.locator("#hearing")).to_have_text("Your part is heard.")
    expect(desk.get_by_role("article", name="Clarinet").locator(".hearing")).to_have_text("hears the part")
    cursor_comes_to(ben, [21, 22, 23])  # only the sound can have led it back

    anna.goto("about:blank")
    expect(holder(desk, "Flute")).to_contain_text("Agent, for Anna")
    anna.go_back()
    expect(holder(desk, "Flute")).to_have_text(f"Anna {MARKUP}")
    anna.reload()
    expect(anna.locator("#cursor")).to_be_visible()
    expect(anna.locator("#tap-pad")).to_be_visible()

    desk.get_by_role("article", name="Flute").get_by_role("button", name="Give back").click()
    expect(holder(desk, "Flute")).to_have_text("Agent")
    expect(anna.get_by_role("button", name="Sit down")).to_be_visible()
    desk.get_by_role("article", name="Cello").get_by_role("button", name="Take seat").click()
    expect(holder(desk, "Cello")).to_have_text("Teacher")

    press(desk, "Remove Ben")
    expect(ben.get_by_text("The teacher has removed you")).to_be_visible()
    expect(holder(desk, "Clarinet")).to_have_text("Agent")
    press(desk, "Quit Ripieno")
    expect(anna.get_by_text("Ripieno has been closed")).to_be_visible()
    assert running.ends() == 0


def test_one_stand_or_the_desk_takes_several_parts(live, browsers, tmp_path):
    running = open_desk(live)
    desk = browsers.visit(running.desk_url)
    load(desk, write_trio(tmp_path / "trio.musicxml"))
    stand = browsers.visit(running.class_url, PHONE)
    stand.get_by_text("Several parts at this stand?").click()
    stand.get_by_role("checkbox", name="Cello").check()
    sit_down(stand, "Duo", "Flute", "Tapping")
    expect(stand.locator("#state")).to_contain_text("Flute + Cello")
    expect(stand.locator("#bar-1 .staff")).to_have_count(2)
    expect(desk.locator(".holder")).to_have_text(["Duo", "Agent", "Duo"])

    desk.locator("#players").get_by_text("Together with Cello").click()
    desk.locator("#players").get_by_role("checkbox", name="Clarinet").check()
    expect(stand.locator("#bar-1 .staff")).to_have_count(3)
    desk.get_by_role("article", name="Cello").get_by_role("button", name="Give back").click()
    expect(desk.locator(".holder")).to_have_text(["Agent"] * 3)
    desk.get_by_text("Several parts at once?").click()
    desk.get_by_role("checkbox", name="Clarinet").check()
    desk.get_by_role("article", name="Cello").get_by_role("button", name="Take seat").click()
    expect(desk.locator(".holder")).to_have_text(["Agent", "Teacher", "Teacher"])


def test_a_slip_is_marked_reported_and_practised(live, browsers, tmp_path):
    running = open_desk(live)
    desk = browsers.visit(running.desk_url)
    load(desk, write_trio(tmp_path / "trio.musicxml"))
    stand = browsers.visit(running.class_url, script=MIDI_CABLE)
    sit_down(stand, "=Zoë", "Flute", "MIDI")
    pitches = written_pitches(1)[:22]
    pitches[17] += 1
    stand.evaluate("pitches => playKeys(pitches, 400)", pitches)
    expect(stand.locator("#offer")).to_be_visible()
    expect(stand.locator("#bar-5 .note.wrong .cross")).to_have_count(1)
    press(stand, "Start again at bar 5")
    expect(stand.locator("#offer")).to_be_hidden()

    press(desk, "Reports")
    press(desk, "Finish this run now")
    expect(desk.locator("#class-table")).to_contain_text("=Zoë")
    header, row = csv.reader(saved(desk, "Save the table as CSV").read_text(encoding="utf-8-sig").splitlines())
    assert "Zoë" in row[0] and not row[0].startswith("=") and len(row) == len(header)
    press(stand, "How it went")
    expect(stand.frame_locator("iframe").locator("svg .note").first).to_be_visible()
    press(stand, "Close")

    press(desk, "Remember this run")
    expect(desk.get_by_role("button", name="Remembered", exact=True)).to_be_disabled()
    assert json.loads(saved(desk, "Save what is remembered").read_bytes())["part"] == 1
    expect(desk.locator("#players")).to_contain_text("=Zoë")

    desk.get_by_role("button", name=re.compile("^Loop [Bb]ar")).first.click()
    expect(desk.get_by_role("button", name="Stop looping")).to_be_visible()
    first, last = (int(desk.get_by_label(f"{end} bar of the loop").input_value()) for end in ("First", "Last"))
    assert first <= 6 and last >= 5
    cursor_comes_to(stand, [first])


def test_the_stand_tunes_counts_rests_turns_pages_and_sounds(live, browsers, tmp_path):
    running = open_desk(live)
    browsers.launch(microphone=write_tones(tmp_path / "flat.wav", [69.8], 20))
    desk = browsers.visit(running.desk_url, PHONE)
    load(desk, write_trio(tmp_path / "trio.musicxml"))
    assert fits_its_screen(desk)
    stand = browsers.visit(running.class_url, PHONE, "delete Navigator.prototype.requestMIDIAccess;" + HEARS_LOUDEST)
    expect(stand.get_by_text("This browser has no MIDI. Use Chrome")).to_be_visible()
    stand.get_by_label("Your part").select_option(label="Clarinet")
    stand.get_by_role("radio", name="Microphone").check()
    expect(stand.locator("#tuner-note")).to_have_text("C5")  # a flat B flat, as a clarinettist reads it
    expect(stand.locator("#tuner-words")).to_have_text(re.compile("−(1[789]|2[0123]) flat"))

    sit_down(stand, "Cai", "Cello", "Tapping")
    desk.get_by_label("A pupil who is alone").uncheck()
    expect(stand.get_by_role("button", name="Play", exact=True)).to_be_hidden()
    stand.locator("#bar-2").click(force=True)
    expect(stand.get_by_role("alert")).to_contain_text("The teacher leads")
    desk.get_by_label("Pupils may start").check()
    expect(stand.get_by_role("button", name="Play", exact=True)).to_be_visible()
    stand.locator("#bar-5").click(force=True)
    expect(stand.locator("#rest")).to_have_text("Rest: bar 1 of 4")
    staff, rest = (stand.locator(f"#bar-5 {part}").first.bounding_box() for part in (".staff > path", ".multiRest"))
    assert staff["x"] < rest["x"] < staff["x"] + staff["width"]  # the page's styles leave the engraving alone
    desk.get_by_label("Bar", exact=True).fill("30")
    press(desk, "Go")
    cursor_comes_to(stand, [30])
    expect(stand.locator("#bar-2")).to_have_count(0)
    press(stand, "Full score")
    expect(stand.locator("#bar-30 .staff")).to_have_count(3)

    press(stand, "Leave seat")
    stand.locator("#listen-now").click()
    press(desk, "Scores")
    load(desk, write_score(tmp_path / "study.mid", study()))
    expect(stand.locator("#title")).to_have_text("Study")
    press(desk, "Play")
    stand.wait_for_function("() => loudest > 0.02")
    sit_down(stand, "Cai", "Part 2", "Tapping")
    expect(stand.locator("#sheet .note rect").first).to_be_visible()  # a piano roll
