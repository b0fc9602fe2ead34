"""A lead sheet on the desk and the stand, in real Chromium."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import press, sit_down
from tests.support.classroom import open_desk
from tests.support.notation import harmony, musicxml, slashes

pytestmark = pytest.mark.timeout(200)


def test_the_desk_offers_chords_and_the_stand_shows_the_symbols(live, browsers, tmp_path):
    path = tmp_path / "blues.musicxml"
    bars = [harmony("F", "dominant") + "F4+A4 G4+Bb4 A4+C5:2", harmony("G", "minor-seventh") + slashes()]
    path.write_text(musicxml(bars, names=["Soprano Alto"]), encoding="utf-8")
    desk = browsers.visit(open_desk(live).desk_url)
    desk.locator("#score-file").set_input_files(path)
    desk.get_by_label("Give each voice on a staff a seat").check()
    expect(desk.locator(".seat")).to_have_count(2)
    expect(desk.locator("#warnings")).to_contain_text("(Soprano Alto, first in bar 2)")
    press(desk, "Add chords and bass")
    expect(desk.locator(".seat")).to_have_count(4)
    expect(desk.locator("#chord-offer")).to_be_hidden()

    press(desk, "Invite the class")
    expect(desk.get_by_alt_text("QR code")).to_be_visible()
    stand = browsers.visit(desk.locator("#class-link").inner_text())
    stand.route("**/api/sheet/sections?*", lambda route: route.abort(), times=1)  # the stand asks again by itself
    sit_down(stand, "Anna", "Chords", "Tapping")
    expect(stand.locator("#sheet .note")).to_have_count(8)
    expect(stand.locator("#sheet")).to_contain_text("Gm7")
