"""The sound process: all outputs, the recorder, `--csv` and `--relay`. Alone, so that nothing can make it late."""

import gc
import math
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from queue import SimpleQueue

from agents.following.relay import Relay
from bridge.outputs import Output, open_output
from bridge.specs import parse_dest
from conductor.runtime import note_table
from conductor.runtime.children import ParentPipe
from conductor.runtime.outputs import Outputs, SoundReport
from conductor.runtime.piece import score_of
from scores.model import Score
from shared_state.bus import wire
from shared_state.bus.address import Address
from shared_state.bus.client import Client
from shared_state.messages.base import Message
from shared_state.messages.directions import Directions
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Played
from shared_state.messages.heard import Heard
from shared_state.messages.requests import Piece
from shared_state.messages.room import Punctuality, Room
from shared_state.messages.sounds import Hush, NoteOn, Sound

SILENT_SECONDS = 0.06  # so long without a pitch ends a relayed note: more than a consonant or a change of bow
REPORT_SECONDS = 0.2  # the look-ahead must soon follow an output that has become slower

Sink = Callable[[Message], None]


def main(parent: ParentPipe, address: Address, piece: Piece, wanted: Outputs, asked_latency_seconds: float) -> None:
    score = score_of(piece)
    details: list[wire.Interest] = [Played, Heard] if wanted.record or wanted.relay_port else []
    with Client(address, [Room, Directions, wire.SOUND, wire.KEYS, *details]) as client, ExitStack() as stack:
        printer = stack.enter_context(closing(NotePrinter(score))) if wanted.csv else None
        sinks = _recorder_and_relay(wanted, score, client, parent, stack)
        outputs: list[Output] = []
        # Ports open before speakers and close after them, or JACK and rtmidi would each wait for the other.
        for spec in sorted(wanted.destinations, key=lambda spec: spec is None or parse_dest(spec).kind != "midi"):
            output = open_output(
                spec,
                score,
                client.now,
                soundfont=wanted.soundfont,
                monitor=wanted.monitor,
                asked_latency_seconds=asked_latency_seconds,
                report=printer.add if printer and not outputs else None,
                tell=parent.tell,
                folder=address.folder,
                file_if_silent=wanted.file_if_silent,
            )
            outputs.append(stack.enter_context(closing(output)))
        sinks = [*(output.send for output in outputs), *sinks, *([printer.send] if printer else [])]
        gc.freeze()
        stack.callback(lambda: parent.report(_report(outputs)))
        report_time = -math.inf
        while True:
            if not any(output.is_stuck for output in outputs):
                parent.beat()
            if client.now() >= report_time:
                report_time = client.now() + REPORT_SECONDS
                parent.report(_report(outputs))
            for message in client.receive(REPORT_SECONDS):
                for sink in sinks:
                    sink(message)


def _recorder_and_relay(
    wanted: Outputs, score: Score, client: Client, parent: ParentPipe, stack: ExitStack
) -> list[Sink]:
    """Open those that are wanted. Unlike the outputs, they also read what the players do."""
    sinks: list[Sink] = []
    if wanted.record:
        from bridge.recording.recorder import Recorder

        recorder = Recorder(wanted.record, score, client.now, tell=parent.tell)

        @stack.callback
        def close_recorder() -> None:
            paths = recorder.close()
            if paths or not recorder.failure:  # which it has told of itself
                parent.tell("\n".join(f"Recorded {path}" for path in paths) or "Nothing was played.")

        sinks.append(recorder.send)
    if wanted.relay_port:
        port = open_output(
            f"midi:{wanted.relay_port}", score, client.now, tell=parent.tell, folder=client.address.folder
        )
        sinks.append(Relays(stack.enter_context(closing(port)).send).send)
    return sinks


def _report(outputs: list[Output]) -> SoundReport:
    stats = [output.stats for output in outputs]
    punctuality = Punctuality(
        notes=sum(each.notes + each.dropped for each in stats),
        late=sum(each.late + each.dropped for each in stats),
        worst_late_seconds=max(each.worst_late_seconds for each in stats),
        dropouts=sum(each.dropouts for each in stats),
    )
    latency_seconds = max(output.latency_seconds for output in outputs)
    return SoundReport(latency_seconds, any(output.audible for output in outputs), punctuality)


class NotePrinter:
    """`play --csv`. It writes on a thread of its own, since whoever reads the table may be slow."""

    def __init__(self, score: Score) -> None:
        self._score = score
        self._origin = 0.0
        self._notes: SimpleQueue[tuple[NoteOn, float] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._write, name="csv", daemon=True)
        self._thread.start()

    def send(self, message: Message) -> None:
        if isinstance(message, Room) and message.takes_origin is not None:
            self._origin = message.takes_origin

    def add(self, note: NoteOn, time: float) -> None:
        self._notes.put((note, time - self._origin))

    def close(self) -> None:
        self._notes.put(None)
        self._thread.join()

    def _write(self) -> None:
        with suppress(BrokenPipeError):  # the music goes on after `| head`
            while entry := self._notes.get():
                sys.stdout.write(f"{note_table.row(self._score, *entry)}\n")
                if self._notes.empty():
                    sys.stdout.flush()


class Relays:
    """`--relay`: sends the notes that each microphone player is heard to play to a MIDI port."""

    def __init__(self, output: Sink) -> None:
        self._output = output
        self._relays: dict[str, Relay] = {}
        self._pitched: dict[str, float] = {}

    def send(self, message: Message) -> None:
        if isinstance(message, Directions):
            singers = (player.id for player in message.players if player.source == "mic")
            self._relays = {player: self._relays.get(player) or Relay() for player in singers}
        elif isinstance(message, Hush) and message.player:
            self._output(message)
        elif isinstance(message, Heard | Played) and message.player in self._relays:
            for sound in self._sounds(message, self._relays[message.player]):
                self._output(sound)

    def _sounds(self, message: Heard | Played, relay: Relay) -> list[Sound]:
        if isinstance(message, Heard):
            return relay.hear(message)
        sounds = []
        for frame in (gesture for gesture in message.gestures if isinstance(gesture, Frame)):
            if frame.pitch is not None:
                self._pitched[message.player] = frame.time
            elif frame.time - self._pitched.get(message.player, frame.time) > SILENT_SECONDS:
                sounds += relay.fall_silent(frame.time)
        return sounds
