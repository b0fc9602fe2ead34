"""Everything that sounds or is written down. It has a process to itself, so that nothing else can make it late."""

import gc
import math
from collections.abc import Callable
from contextlib import ExitStack, closing

from bridge.outputs import Output, open_output
from conductor.live.lifeline import Lifeline
from conductor.live.piece import score_of
from conductor.live.stage.note_printer import NotePrinter
from conductor.live.stage.outputs import Outputs, StageReport
from conductor.live.stage.relays import Relays
from scores.model import Score
from shared_state.bus import wire
from shared_state.bus.address import Address
from shared_state.bus.client import Client
from shared_state.messages.base import Message
from shared_state.messages.directions import Directions
from shared_state.messages.gestures import Played
from shared_state.messages.heard import Heard
from shared_state.messages.requests import Piece
from shared_state.messages.room import Punctuality, Room

REPORT_SECONDS = 0.2  # the look-ahead must soon follow an output that has become slower

Sink = Callable[[Message], None]


def main(lifeline: Lifeline, address: Address, piece: Piece, wanted: Outputs, asked_latency_seconds: float) -> None:
    score = score_of(piece)
    details: list[wire.Interest] = [Played, Heard] if wanted.record or wanted.relay_port else []
    with Client(address, [Room, Directions, wire.SOUND, wire.KEYS, *details]) as client, ExitStack() as stack:
        printer = stack.enter_context(closing(NotePrinter(score))) if wanted.csv else None
        sinks = _keepers(wanted, score, client, lifeline, stack)
        outputs: list[Output] = []
        # Ports open before speakers and close after them, or JACK and rtmidi would each wait for the other.
        for spec in sorted(wanted.destinations, key=lambda spec: not str(spec).lower().startswith("midi")):
            output = open_output(
                spec,
                score,
                client.now,
                soundfont=wanted.soundfont,
                monitor=wanted.monitor,
                asked_latency_seconds=asked_latency_seconds,
                report=printer.add if printer and not outputs else None,
                tell=lifeline.tell,
            )
            outputs.append(stack.enter_context(closing(output)))
        sinks = [*(output.send for output in outputs), *sinks, *([printer.send] if printer else [])]
        gc.freeze()
        stack.callback(lambda: lifeline.report(_report(outputs)))
        report_time = -math.inf
        while True:
            if client.now() >= report_time:
                report_time = client.now() + REPORT_SECONDS
                lifeline.report(_report(outputs))
            for message in client.receive(REPORT_SECONDS):
                for sink in sinks:
                    sink(message)


def _keepers(wanted: Outputs, score: Score, client: Client, lifeline: Lifeline, stack: ExitStack) -> list[Sink]:
    """Those who take more than the orchestra's sound."""
    sinks: list[Sink] = []
    if wanted.record:
        from bridge.recording.recorder import Recorder

        recorder = Recorder(wanted.record, score, client.now, tell=lifeline.tell)
        stack.callback(
            lambda: lifeline.tell("\n".join(f"Recorded {path}" for path in recorder.close()) or "Nothing was played.")
        )
        sinks.append(recorder.send)
    if wanted.relay_port:
        port = open_output(f"midi:{wanted.relay_port}", score, client.now, tell=lifeline.tell)
        sinks.append(Relays(stack.enter_context(closing(port)).send).send)
    return sinks


def _report(outputs: list[Output]) -> StageReport:
    tallies = [output.tally for output in outputs]
    punctuality = Punctuality(
        notes=sum(tally.notes + tally.dropped for tally in tallies),
        late=sum(tally.late + tally.dropped for tally in tallies),
        worst_late_seconds=max(tally.worst_late_seconds for tally in tallies),
        dropouts=sum(tally.dropouts for tally in tallies),
    )
    latency_seconds = max(output.latency_seconds for output in outputs)
    return StageReport(latency_seconds, any(output.audible for output in outputs), punctuality)
