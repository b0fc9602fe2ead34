"""From a human's note-on to the other agents knowing of it, beside a bare ZeroMQ relay among as many processes.

python -m benchmarks.live.news [--parts 4 18] [--seconds 60]

The bare relay runs at the same time, between the notes. Its messages go from the sender through a proxy to everyone
(one hop), or first to one process that sends them on, as a note goes to its seat's agent (two hops).
"""

import argparse
import multiprocessing
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import zmq

from benchmarks.live.harness import playing, scratch, spread
from benchmarks.live.pupils import Pupils
from shared_state.bus.table import Table
from shared_state.messages.commands import Pause, Start
from shared_state.messages.directions import Directions
from shared_state.messages.room import Room
from tests.support.live import study, until, write_score

NOTE_SECONDS = 0.25
FORWARD, ALL = b"forward ", b"all "


def proxy(folder: Path) -> None:
    context = zmq.Context()
    with (
        context.socket(zmq.XSUB).bind(f"ipc://{folder}/in") as inlet,
        context.socket(zmq.XPUB).bind(f"ipc://{folder}/out") as outlet,
    ):
        zmq.proxy(inlet, outlet)


def listen(folder: Path, forwards: bool, results: multiprocessing.SimpleQueue) -> None:
    context, delays = zmq.Context(), []
    incoming, outgoing = context.socket(zmq.SUB), context.socket(zmq.PUB)
    incoming.connect(f"ipc://{folder}/out")
    incoming.subscribe(FORWARD if forwards else ALL)
    outgoing.connect(f"ipc://{folder}/in")
    results.put(None)
    while True:
        frame = incoming.recv()
        if forwards:
            outgoing.send(frame.removeprefix(FORWARD))
        elif frame == ALL:
            results.put(delays)
        else:
            now, (_, hops, sent) = time.perf_counter(), frame.split()
            delays.append((int(hops), now - float(sent)))


@contextmanager
def bare_relay(folder: Path, parts: int) -> Iterator[tuple[zmq.Socket, multiprocessing.SimpleQueue]]:
    spawn = multiprocessing.get_context("spawn")
    results = spawn.SimpleQueue()
    listeners = [spawn.Process(target=listen, args=(folder, part == 0, results)) for part in range(parts)]
    everyone = [spawn.Process(target=proxy, args=(folder,)), *listeners]
    try:
        for process in everyone:
            process.start()
        with zmq.Context() as context, context.socket(zmq.PUB) as sender:
            sender.linger = 0
            sender.connect(f"ipc://{folder}/in")
            for _ in listeners:
                results.get()
            yield sender, results
    finally:
        for process in everyone:
            process.kill()


def measure(folder: Path, parts: int, seconds: float) -> None:
    score, table = study(parts, bars=round(seconds / 2) + 8), Table()
    words = write_score(folder / "score.mid", score), "--out", "none"
    timed = {"program": [sys.executable, "-m", "benchmarks.live.timed_agents"], "env": {"NOTES_FOLDER": str(folder)}}
    with (
        bare_relay(folder, parts) as (sender, results),
        playing(folder, words, [Room, Directions], **timed) as (_, client),
        closing(Pupils(client.address, score)) as pupils,
    ):
        pupils.sit(1)
        client.ask(Start())
        until(lambda: table.update(client.receive(0.1)) or (table.directions and table.directions.cue.time))
        for note in range(round(seconds / NOTE_SECONDS)):
            for hops, prefix in ((1, b""), (2, FORWARD)):
                time.sleep(max(0.0, table.directions.cue.time + (note + hops / 4) * NOTE_SECONDS - client.now()))
                sender.send(prefix + ALL + b"%d %r" % (hops, time.perf_counter()))
        sender.send(ALL)
        bare = [delay for _ in range(parts - 1) for delay in results.get()]
        client.ask(Pause())
        paths = [folder / f"{post.pid}.learnt" for post in table.room.posts[1:]]
        learnt = [until(lambda path=path: path.exists() and path.read_text(encoding="utf-8")) for path in paths]
    sent = {place: moment for moment, place in pupils.struck}
    pairs = [tuple(map(float, line.split())) for text in learnt for line in text.splitlines()]
    ours = [moment - sent[place] for place, moment in pairs]
    print(f"{parts} parts\n  Ripieno: {spread(ours)}")
    for hops in (1, 2):
        delays = [delay for each, delay in bare if each == hops]
        ratio = np.percentile(ours, 99) / np.percentile(delays, 99)
        print(f"  bare, {hops} hop(s): {spread(delays)}; our p99 is {ratio:.1f} times this")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", type=int, nargs="+", default=[4, 18])
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    for parts in arguments.parts:
        with scratch() as folder:
            measure(folder, parts, arguments.seconds)


if __name__ == "__main__":
    main()
