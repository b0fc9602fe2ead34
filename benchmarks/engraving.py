"""How long a stand waits for its music, in real Chromium at a phone's size.

    python -m benchmarks.engraving SCORE...

Each score is dropped on a new desk. Once the desk shows its seats, a pupil sits down in the part with the most notes,
and then asks for the full score. Each time is from the press to the cursor on the first page.
"""

import os
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Page, sync_playwright

from scores.loading import load_score, path_of
from tests.support.browser import PHONE, Browsers
from tests.support.classroom import open_desk
from tests.support.live import Launcher

_PRESS_AND_WAIT = """async (selector) => {
  const [start, before] = [performance.now(), document.querySelector("#sheet svg")];
  document.querySelector(selector).click();
  const isShown = () => document.getElementById("cursor") && document.querySelector("#sheet svg") !== before;
  while (!isShown()) await new Promise(requestAnimationFrame);
  return (performance.now() - start) / 1000;
}"""


def seconds_after(stand: Page, selector: str) -> float:
    return float(stand.evaluate(_PRESS_AND_WAIT, selector))


def measure(source: str) -> None:
    score = load_score(source)
    part = max(score.parts, key=lambda part: len(part.notes))
    with TemporaryDirectory() as folder, sync_playwright() as playwright, ExitStack() as stack:
        os.environ["RIPIENO_DATA"] = folder
        running, browsers = open_desk(Launcher(Path(folder), stack)), Browsers(playwright, stack)
        desk, stand = browsers.visit(running.desk_url), browsers.visit(running.class_url, PHONE)
        desk.locator(".open-piece").first.wait_for()
        desk.locator("#score-file").set_input_files(path_of(source))
        desk.locator(".seat").first.wait_for()
        stand.get_by_label("Your name").fill("Anna")
        stand.get_by_label("Your part").select_option(str(part.number))
        stand.get_by_role("radio", name="Tapping").check()
        time.sleep(2)  # as quickly as anyone could fill that in
        own = seconds_after(stand, "#join [type=submit]")
        full = seconds_after(stand, "#full-score")
        if shots := os.environ.get("SCREENSHOTS"):
            stand.wait_for_timeout(500)
            stand.screenshot(path=Path(shots, f"{path_of(source).stem}.png"))
    sizes = f"{len(score.parts)} parts, {len(score.bars)} bars"
    print(f"{score.title[:30]:32}{sizes:22}part of {len(part.notes):5} notes {own:5.2f} s   full score {full:5.2f} s")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        measure(name)
