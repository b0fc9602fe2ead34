"""A running `ripieno desk`, a score for a lesson, and clients that speak the page's protocol without a browser."""

import asyncio
import json
import os
import socket
from contextlib import suppress
from random import Random
from xml.sax.saxutils import escape

import aiohttp

from tests.support.live import PATIENCE_SECONDS

MARKUP = "<img src=x onerror=alert(1)>"
TITLE = f"Trío {MARKUP}"
BARS = 40
RESTING_BARS = range(5, 9)
"""Of the cello."""
_SCALE = {0: "C", 2: "D", 4: "E", 5: "F", 7: "G", 9: "A", 11: "B"}


def written_pitches(part):
    """Crotchets that never repeat themselves."""
    chance, low = Random(part), (67, 60, 48)[part - 1]
    choices, pitches = [pitch for pitch in range(low, low + 15) if pitch % 12 in _SCALE], [0]
    for _ in range(4 * BARS):
        pitches.append(chance.choice([pitch for pitch in choices if pitch != pitches[-1]]))
    return pitches[1:]


def write_trio(path):
    """For flute, clarinet in B flat and cello, at 120."""
    names = ("Flute", "Clarinet", "Cello")
    listing = "".join(f'<score-part id="P{n}"><part-name>{s}</part-name></score-part>' for n, s in enumerate(names, 1))
    parts = "".join(f'<part id="P{n}">{"".join(_bar(n, bar) for bar in range(1, BARS + 1))}</part>' for n in (1, 2, 3))
    heading = f"<work><work-title>{escape(TITLE)}</work-title></work><part-list>{listing}</part-list>"
    path.write_text(f'<score-partwise version="4.0">{heading}{parts}</score-partwise>', encoding="utf-8")
    return path


def _bar(part, number):
    opening = lyric = ""
    if number == 1:
        clef = "<sign>F</sign><line>4</line>" if part == 3 else "<sign>G</sign><line>2</line>"
        transpose = "<transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose>" if part == 2 else ""
        time = "<divisions>1</divisions><time><beats>4</beats><beat-type>4</beat-type></time>"
        opening = f'<attributes>{time}<clef>{clef}</clef>{transpose}</attributes><sound tempo="120"/>'
    notes = ""
    for index in range(4 * number - 4, 4 * number):
        pitch = written_pitches(part)[index]
        sound = f"<pitch><step>{_SCALE[pitch % 12]}</step><octave>{pitch // 12 - 1}</octave></pitch>"
        lyric = f"<lyric><text>{escape(MARKUP)}</text></lyric>" if (part, index) == (1, 0) else ""
        sound = "<rest/>" if part == 3 and number in RESTING_BARS else sound
        notes += f"<note>{sound}<duration>1</duration><type>quarter</type>{lyric}</note>"
    return f'<measure number="{number}">{opening}{notes}</measure>'


def open_desk(live, *words, **options):
    """Plain `ripieno`, silent and on loopback. Its links are `desk_url` and `class_url`."""
    running = live.run("--no-browser", "--out", "none", "--listen", "127.0.0.1:0", *words, **options)
    running.desk_url = running.says(r"(http://\S+)\n")[1]
    running.class_url = running.says(r"(https://\S+)\n")[1]
    return running


def free_page_port():
    """An environment in which the desk and the stands keep their addresses through a restart."""
    for port in Random().sample(range(20_000, 30_000), 100):
        with (
            suppress(OSError),
            socket.create_server(("127.0.0.1", port)),
            socket.create_server(("127.0.0.1", port + 1)),
        ):
            return {"RIPIENO_PAGE_PORT": str(port)}
    raise AssertionError("no free port")


def page_process(running):
    """The one that a browser is connected to."""
    return next(each for each in running.family() if any(link.raddr for link in each.net_connections("tcp")))


class FakeBrowser:
    """What a browser does on the wire. It has said hello, and `first` is the answer."""

    def __init__(self, url, key=None, secret=None):
        self.origin, self.secret = "/".join(url.split("/")[:3]), secret or os.urandom(16).hex()
        self._loop = asyncio.new_event_loop()
        self._run = self._loop.run_until_complete
        self._run(self._connect())
        self.say("hello", key=url.partition("#")[2] if key is None else key, secret=self.secret)
        self.first = self.hears("welcome", "dismissal")

    async def _connect(self):
        self._session = aiohttp.ClientSession(self.origin, connector=aiohttp.TCPConnector(ssl=False))
        self._socket = await self._session.ws_connect("/socket", origin=self.origin)

    def say(self, kind, **fields):
        self.send(json.dumps({"kind": kind, **fields}))

    def send(self, data):
        self._run(self._socket.send_str(data) if isinstance(data, str) else self._socket.send_bytes(data))

    def steer(self, kind, **fields):
        self.say("steer", command={"kind": kind, **fields})

    def hears(self, *kinds, where=lambda _message: True):
        """The next message of one of these kinds. Sound is of the kind "sound", and a hanging up "closed"."""

        async def wait():
            async for received in self._socket:
                data = received.data
                message = json.loads(data) if isinstance(data, str) else {"kind": "sound", "data": data}
                if message["kind"] in kinds and where(message):
                    return message
            assert "closed" in kinds
            return {"kind": "closed"}

        return self._run(asyncio.wait_for(wait(), PATIENCE_SECONDS))

    def now(self):
        self.say("ping", sent=0)
        return self.hears("pong")["time"]

    def fetch(self, path, data=None, headers=None, method=None):
        """The status and the text. With `data` it is a POST."""

        async def ask():
            given = {"Authorization": f"Bearer {self.secret}", **(headers or {})}
            verb = method or ("GET" if data is None else "POST")
            async with self._session.request(verb, path, data=data, headers=given) as got:
                return got.status, (await got.read()).decode(errors="surrogateescape")

        return self._run(ask())

    def close(self):
        if not self._loop.is_closed():
            self._run(self._session.close())
            self._loop.close()
