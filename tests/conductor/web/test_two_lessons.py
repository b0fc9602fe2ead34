"""Two lessons in real Chromium, with a restart between them."""

import csv
import json
import re

import pytest
from playwright.sync_api import expect

from scores.loading import load_score
from tests.support.browser import HEARS_LOUDEST, MIDI_CABLE, PHONE, cursor_comes_to, press, saved, sit_down
from tests.support.classroom import free_page_port, open_desk
from tests.support.command import ripieno

pytestmark = pytest.mark.timeout(400)

# Bars 5 and 6 are bars 1 and 2 again, so only the orchestra knows which of them a loop plays.
SONG = """X:1
T:Our song
M:4/4
L:1/4
Q:1/4=150
V:1 name="Flute"
V:2 name="Violin"
V:3 name="Cello" clef=bass
K:G
[V:1] G A B c | d B e d | c A B G | A F D E | G A B c | d B e d | c A F G |]
[V:2] D2 G2 | G2 G2 | E2 D2 | D4 | D2 G2 | G2 G2 | E2 D2 |]
[V:3] G,4 | B,,2 C,2 | A,,2 G,,2 | D,4 | G,4 | B,,2 C,2 | A,, C, D, G,, |]
"""


def play(stand, pitches):
    stand.evaluate("pitches => playKeys(pitches, 400)", pitches)


def smallest_control(page):
    sizes = """[...document.querySelectorAll("button, select, summary, .file-button, .check")]
      .filter((each) => each.checkVisibility()).map((each) => each.getBoundingClientRect())"""
    return page.evaluate(f"Math.min(...{sizes}.flatMap((box) => [box.width, box.height]))")


def test_two_lessons(live, browsers, tmp_path):
    song, port = tmp_path / "song.abc", free_page_port()
    song.write_text(SONG, encoding="utf-8")
    tune = [note.pitch for note in load_score(song).part(1).notes]
    running = open_desk(live, env=port)
    desk = browsers.visit(running.desk_url)
    desk.locator("#score-file").set_input_files(song)
    expect(desk.locator("#title")).to_have_text("Our song")
    song.unlink()

    anna = browsers.visit(running.class_url, PHONE, MIDI_CABLE + HEARS_LOUDEST)
    sit_down(anna, "Anna", "Flute", "MIDI")
    ben = browsers.visit(running.class_url, PHONE)
    ben.get_by_label("Written out for").select_option(label="Clarinet in B♭")
    sit_down(ben, "Ben", "Violin", "Tapping")
    expect(ben.locator("#bar-1 .keyAccid")).to_have_count(3)
    press(desk, "Invite the class")
    expect(desk.locator("#short-code")).to_be_visible()
    cai = browsers.visit(desk.locator("#short-address").inner_text(), PHONE)
    cai.get_by_label("The short code").fill(desk.locator("#short-code").inner_text())
    cai.get_by_label("Who is asking").fill("Cai")
    press(cai, "Ask to join")
    desk.locator("#invitation").get_by_role("button", name="Let in: Cai").click()
    press(desk, "Done")
    sit_down(cai, "Cai", "Cello", "Tapping")
    assert smallest_control(cai) >= 44

    desk.get_by_label("Count-in").select_option("0")
    expect(anna.locator("#state")).to_have_text("Waiting for the start · Flute")
    play(anna, tune[:5])
    expect(desk.locator("#state")).to_have_text("Waiting for the start")
    press(desk, "Play")
    expect(anna.locator("#state")).to_have_text("Waiting for the first note · Flute")
    play(anna, [*tune[:9], tune[9] + 1, *tune[10:]])
    expect(desk.locator("#class-table")).to_contain_text("Anna")
    press(desk, "Mute Cello")
    press(desk, "Pupils")
    expect(desk.locator("#weakest li")).to_have_text([re.compile("Bar 3 75% right")])
    for label, text in (("First bar", "5"), ("Last bar", "6"), ("Tempo", "135")):
        desk.get_by_label(f"{label} of the task").fill(text)
    press(desk, "Set the task")

    for stand in (ben, cai):
        press(stand, "Leave seat")
        expect(stand.get_by_role("button", name="Sit down")).to_be_visible()
        stand.goto("about:blank")
    press(anna, "Loop")
    for bar in (5, 6):
        anna.locator(f"#bar-{bar}").click(force=True)
    expect(anna.locator(".looped")).to_have_count(2)
    anna.locator("#practise").click()
    expect(anna.locator("#tasks")).to_have_text("Bars 5–6 at 135Set it up")
    assert smallest_control(anna) >= 44
    press(anna, "Set up Bars 5–6")
    expect(desk.locator("#earlier-loops")).to_have_text("5–6")
    cursor_comes_to(anna, [5])
    play(anna, tune[16:24] * 2)
    anna.locator("#practise").click()
    press(anna, "Finish this run")
    expect(anna.locator(".report > p")).to_have_text(re.compile("All 16 notes were right.* no stops"))
    expect(desk.locator("#tasks .done")).to_have_text("Done: Anna")
    press(anna, "Remember this run")
    expect(anna.get_by_text("The orchestra now plays by this run.")).to_be_visible()
    press(anna, "Hear from bar 6")
    expect(anna.locator("#state")).to_contain_text("Hearing your take")
    cursor_comes_to(anna, [6])
    anna.wait_for_function("() => loudest > 0.02")
    press(desk, "Quit Ripieno")
    assert running.ends() == 0

    running = open_desk(live, env=port)
    desk.goto(running.desk_url)
    expect(desk.locator("#title")).to_have_text("Our song")
    expect(desk.get_by_role("button", name="Mute Cello")).to_have_attribute("aria-pressed", "true")
    expect(desk.get_by_role("slider", name="Tempo")).to_have_value("0.9")
    expect(desk.get_by_label("First bar of the loop")).to_have_value("5")
    expect(desk.get_by_text("It plays by remembered runs.")).to_be_visible()
    press(anna, "Try again")  # last week's key is void, and her phone is known without one
    expect(anna.locator("#state")).to_contain_text("Flute")
    expect(anna.locator(".looped")).to_have_count(2)
    anna.locator("#practise").click()
    expect(anna.locator("#tasks")).to_contain_text("Done")
    press(anna, "My progress")
    expect(anna.locator(".progress-table tbody td:nth-child(2)")).to_have_text(["100%", "96%"])
    expect(anna.locator(".progress-table td.shaky")).to_have_attribute("title", "bar 3: a slip")
    anna.locator(".progress-table button").last.click()
    press(anna, "Hear from bar 2")
    cursor_comes_to(anna, [3])
    press(anna, "Stop")

    ben.goto(running.class_url)
    expect(ben.get_by_label("Your name")).to_have_value("Ben")
    sit_down(ben, "Ben", "Cello", "Tapping")
    ben.locator("#practise").click()
    press(ben, "My progress")
    expect(ben.get_by_text("No run of this piece has been kept yet.")).to_be_visible()
    press(ben, "Close")
    press(desk, "Scores")
    desk.get_by_label("Search the library").fill("ode joy")
    expect(desk.locator(".open-piece")).to_have_count(1)
    desk.locator(".open-piece").click()
    expect(ben.locator("#state")).to_have_text("Waiting for the start · Bass")
    expect(desk.locator(".holder")).to_have_text(["Anna", "Agent", "Ben"])
    ben.locator("#practise").click()
    press(ben, "Hear my part")
    cursor_comes_to(ben, [2])

    press(desk, "Pupils")
    desk.get_by_label("Which pieces").select_option("all")
    expect(desk.locator("#pupils tbody tr td:first-child")).to_have_text(["Anna", "Ben", "Cai"])
    rows = list(csv.DictReader(saved(desk, "Save all runs as CSV").read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["Player"], row["Bars"]) for row in rows] == [("Anna", "Bars 1–7"), ("Anna", "Bars 5–6")]
    export = saved(desk, "Export everything")
    press(desk, "Anna")
    press(desk, "Delete this pupil")
    expect(anna.get_by_text("The teacher has deleted all")).to_be_visible()
    assert json.loads(ripieno("history", "--json").stdout)["runs"] == []
    desk.locator("#import-file").set_input_files(export)
    expect(desk.get_by_text("Added 0 pieces, 1 pupil and 2 runs.")).to_be_visible()
