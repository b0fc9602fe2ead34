"""The stand in other browsers than Chromium, and the traps that phones and browsers set."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.support.browser import PHONE, press, sit_down
from tests.support.classroom import FakeBrowser, open_desk, write_trio
from tests.support.live import until

pytestmark = pytest.mark.timeout(300)

# As WebKit's own tests have it: no capture in a "playback" session, and no wake lock without a gesture.
IPHONE = """
  window.WebSocket = class extends WebSocket { constructor(url) { super(url.replace("socket", "refused")); } };
  navigator.audioSession = { type: "auto" };
  const { getUserMedia } = MediaDevices.prototype;
  MediaDevices.prototype.getUserMedia = async function (wanted) {
    if (navigator.audioSession.type === "playback") throw new DOMException("", "InvalidStateError");
    return (window.stream = await getUserMedia.call(this, wanted));
  };
  navigator.wakeLock.request = async () => {
    if (!["click", "keydown"].includes(window.event?.type)) throw new DOMException("", "NotAllowedError");
    return (window.lock = { released: false, release: () => (lock.released = true) });
  };
"""


@pytest.fixture
def running(live, tmp_path):
    desk = open_desk(live)
    with closing(FakeBrowser(desk.desk_url)) as teacher:
        assert teacher.fetch("/api/score?name=t.musicxml", write_trio(tmp_path / "t.musicxml").read_bytes())[0] == 200
    return desk


def test_a_pupil_tunes_plays_reloads_and_reads_their_report(running, other_browser):
    stand = other_browser
    stand.visit(running.class_url)
    stand.click("[name=name]")
    stand.type("Anna")
    stand.click("[value=mic]")
    until(lambda: stand.evaluate("document.getElementById('level').value") > 0.1)
    stand.click("[value=tap]")
    stand.click("#join [type=submit]")
    stand.shows("#state", "Waiting for the first note · Flute")
    stand.shows("#bar-1 .note")
    stand.shows("#cursor")
    until(lambda: stand.click("#tap-pad") or stand.evaluate("+document.getElementById('cursor')?.dataset.bar") > 2)
    stand.shows("#state", "· Flute")
    stand.visit("about:blank")
    stand.visit(running.class_url)
    stand.shows("#tap-pad")
    with closing(FakeBrowser(running.desk_url)) as teacher:
        teacher.fetch("/api/reports", b"")
    stand.click("#read-report")
    stand.shows("#reports", "Anna")
    stand.evaluate("void (AudioBufferSourceNode.prototype.start = function () { window.heard = this.buffer.duration })")
    stand.click(".hear-take")
    assert until(lambda: stand.evaluate("window.heard ?? 0")) > 1


def test_an_iphone_with_no_websocket_still_plays_hears_and_stays_awake(running, browsers):
    stand = browsers.visit(running.class_url, PHONE, IPHONE)
    expect(stand.get_by_label("Your name")).to_be_visible()
    assert stand.evaluate("navigator.audioSession.type") == "playback"
    sit_down(stand, "Ben", "Flute", "Microphone")
    stand.wait_for_function("() => document.getElementById('level').value > 0.1 && !lock.released")
    press(stand, "Leave seat")
    sit_down(stand, "Ben", "Flute", "Tapping")
    assert stand.evaluate("navigator.audioSession.type") == "playback"
    stand.keyboard.press("j")
    expect(stand.locator("#state")).to_contain_text(re.compile("Following you|Stopped"))
    press(browsers.visit(running.desk_url, script=IPHONE), "Remove Ben")
    expect(stand.get_by_text("The teacher has removed you")).to_be_visible()
    stranger = browsers.visit(running.class_url + "x", PHONE, IPHONE)
    expect(stranger.get_by_text("You need an invitation")).to_be_visible()


def test_the_microphone_that_is_chosen_is_the_one_that_is_heard(running, browsers):
    gone = """localStorage.microphone = '"unplugged since"';"""
    stand = browsers.visit(running.class_url, PHONE, IPHONE + gone)
    stand.get_by_role("radio", name="Microphone").check()
    for name in ("Fake Audio Input 2", "Fake Audio Input 1"):
        stand.get_by_label("Which microphone").select_option(label=name)
        stand.wait_for_function("name => stream.active && stream.getAudioTracks()[0].label === name", arg=name)
