"""Where the orchestra is heard: speakers, MIDI ports, files and browsers.

The modules that make sound are imported only when they are opened, so that MIDI alone never loads NumPy.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from bridge.callbacks import Clock, TellUser
from bridge.outputs.files import FileSink, write_performance
from bridge.outputs.output import EventSink, NoteCallback, Output, OutputContext, TimedOutput, ignore
from bridge.outputs.port import PortSink
from bridge.specs import FILE_SUFFIXES, DestSpec, parse_dest
from scores.errors import InputError
from scores.files import numbered
from scores.model import Score

__all__ = ["FILE_SUFFIXES", "Output", "open_output", "open_stream", "write_performance"]

_SLOW_INSTRUMENT_SECONDS = 0.2  # a --latency this long is taken to mean a slow instrument, such as a player piano
_BUS_SECONDS = 0.01  # of that latency, this much is kept for a note's way from its agent


def open_output(
    spec: str | None,
    score: Score,
    clock: Clock,
    *,
    soundfont: Path | None = None,
    monitor: bool = True,
    asked_latency_seconds: float = 0.0,
    report: NoteCallback | None = None,
    tell: TellUser = ignore,
    folder: Path | None = None,
    file_if_silent: bool = True,
) -> Output:
    """Open a DEST. None is the speakers. Where there are none it is a new file or, if that is not wanted, silence.

    With `monitor`, keyboard players' notes are sounded too. `report` gets each agent's note and when it sounds.
    Open MIDI ports before speakers, and close them after: on JACK the other order deadlocks.
    """
    context = OutputContext(score, clock, soundfont, monitor, report or ignore, tell, folder)
    if spec is None:
        output = _speakers_if_any(context, file_if_silent)
    else:
        output = _open(parse_dest(spec), context, asked_latency_seconds)
    if 0 < asked_latency_seconds < output.latency_seconds:
        tell(
            f"{output.name} needs {output.latency_seconds:.3f} s, so it will be late. Raise --latency, or leave it out."
        )
    return output


def open_stream(
    score: Score,
    clock: Clock,
    deliver: Callable[[bytes, float], None],
    *,
    rate: int = 44_100,
    lead_seconds: float = 0.0,
    soundfont: Path | None = None,
    monitor: bool = True,
) -> Output:
    """`deliver` gets each block, as interleaved stereo of little-endian 16 bits, and the time of its first frame."""
    from bridge.outputs.synthesised import PcmStream

    return PcmStream(OutputContext(score, clock, soundfont, monitor), deliver, rate, lead_seconds)


def _open(dest: DestSpec, context: OutputContext, asked_latency_seconds: float) -> Output:
    delay_seconds = dest.delay_seconds or 0.0
    if dest.path:
        return _file(context, dest.path)
    if dest.kind == "speakers":
        from bridge.outputs.speakers import Speakers

        return Speakers(context, dest.device, delay_seconds)
    if dest.kind == "midi":
        if dest.delay_seconds is None and asked_latency_seconds >= _SLOW_INSTRUMENT_SECONDS:
            delay_seconds = asked_latency_seconds - _BUS_SECONDS
        return _port(context, dest.device, delay_seconds)
    return TimedOutput(context, EventSink(), delay_seconds)


def _port(context: OutputContext, text: str, delay_seconds: float) -> Output:
    """A slow instrument is not sent the players' own notes, which it would play as an echo."""
    is_quick = delay_seconds < _SLOW_INSTRUMENT_SECONDS - _BUS_SECONDS
    context = replace(context, monitor=context.monitor and is_quick)
    return TimedOutput(context, PortSink(context, text), delay_seconds)


def _file(context: OutputContext, path: Path) -> Output:
    return TimedOutput(context, FileSink(context, path))


def _speakers_if_any(context: OutputContext, file_if_silent: bool) -> Output:
    from bridge.outputs.speakers import Speakers

    try:
        return Speakers(context, "", 0.0)
    except InputError as error:
        if not file_if_silent:
            context.tell(f"No sound: {error}\nPress Listen here on the page.")
            return TimedOutput(context, EventSink(), 0.0)
        output = _file(context, next(path for path in numbered(Path("ripieno.wav").absolute()) if not path.exists()))
        context.tell(f"No sound: {error}\nThe music goes to {output.name} instead.")
        return output
