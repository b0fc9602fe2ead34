"""Real Chromium, with a file for a microphone and a stand-in for a MIDI cable."""

import shutil
from contextlib import ExitStack, closing

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.live import PATIENCE_SECONDS

PHONE, PROJECTOR = {"width": 390, "height": 844}, {"width": 1280, "height": 720}
MIDI_CABLE = """
  const port = { name: "Test keys", state: "connected" };
  navigator.requestMIDIAccess = async () => ({ inputs: new Map([["0", port]]) });
  window.playKeys = async (pitches, milliseconds) => {
    const send = (...data) => port.onmidimessage({ data, timeStamp: performance.now() });
    for (const pitch of pitches) {
      send(0x90, pitch, 80);
      await new Promise((done) => setTimeout(done, milliseconds));
      send(0x80, pitch, 0);
    }
  };
"""
HEARS_LOUDEST = """
  window.loudest = 0;
  const { start } = AudioBufferSourceNode.prototype;
  AudioBufferSourceNode.prototype.start = function (time) {
    loudest = this.buffer.getChannelData(0).reduce((most, sample) => Math.max(most, sample), loudest);
    start.call(this, time);
  };
"""


class Browsers:
    def __init__(self, playwright, stack):
        self.errors = []
        self._playwright, self._stack, self._browser = playwright, stack, None

    def launch(self, microphone=None):
        """`microphone` is a WAV file, which is heard round and round."""
        flags = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
        flags += [f"--use-file-for-fake-audio-capture={microphone}"] if microphone else []
        launched = self._playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        self._browser = self._stack.enter_context(closing(launched))

    def visit(self, url, size=PROJECTOR, script=""):
        """As another person, who has accepted the warning about the certificate."""
        if self._browser is None:
            self.launch()
        page = self._browser.new_context(viewport=size, ignore_https_errors=True).new_page()
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("dialog", lambda dialog: dialog.accept())
        page.on("request", lambda request: "//127.0.0.1:" in request.url or self._went_out(request.url))
        page.add_init_script(script)
        page.goto(url)
        return page

    def _went_out(self, url):
        if not url.startswith("data:"):
            self.errors.append(f"The page needs the internet: {url}")


def sit_down(page, name, part, source):
    page.get_by_label("Your name").fill(name)
    page.get_by_label("Your part").select_option(label=part)
    page.get_by_role("radio", name=source).check()
    page.get_by_role("button", name="Sit down").click()
    expect(page.locator("#cursor")).to_be_visible()


def cursor_comes_to(stand, bars):
    stand.wait_for_function("bars => bars.includes(+document.getElementById('cursor')?.dataset.bar)", arg=list(bars))


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def saved(page, button):
    with page.expect_download() as download:
        press(page, button)
    return download.value.path()


@pytest.fixture
def browsers():
    """An error in any page's script fails the test."""
    if shutil.which("chromium") is None:
        pytest.skip("needs Chromium: apt install chromium")
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_playwright() as playwright, ExitStack() as stack:
        opened = Browsers(playwright, stack)
        yield opened
    assert opened.errors == []
