"""Which notes are beamed together."""

from collections.abc import Sequence
from itertools import groupby

from practice.transcription.musicxml.values import Symbol
from practice.transcription.rhythm.metre import QUARTER, Metre

_FLAGS = {12: 1, 6: 2, 3: 3}  # by ticks


def beams_of(bar: Sequence[Symbol], metre: Metre) -> dict[int, list[str]]:
    """By tick, MusicXML's word for each of a note's beams."""
    beams = {}
    for (_, flagged), run in groupby(bar, lambda symbol: (_group(symbol, bar, metre), bool(_flags(symbol)))):
        if flagged and len(symbols := list(run)) > 1:
            flags = [0, *map(_flags, symbols), 0]
            for index, symbol in enumerate(symbols):
                before, own, after = flags[index : index + 3]
                hook = "backward hook" if index else "forward hook"
                words = {(True, True): "continue", (True, False): "end", (False, True): "begin", (False, False): hook}
                beams[symbol.tick] = [words[before > level, after > level] for level in range(own)]
    return beams


def _flags(symbol: Symbol) -> int:
    return _FLAGS.get(symbol.plain_ticks, 0) if symbol.written else 0


def _group(symbol: Symbol, bar: Sequence[Symbol], metre: Metre) -> int:
    """The tick at which its beat begins, or its half note if that is four plain eighths."""
    place = symbol.tick % metre.bar
    if metre.bar % (2 * QUARTER) == 0 and not metre.compound:
        half = [other for other in bar if other.tick // (2 * QUARTER) == symbol.tick // (2 * QUARTER)]
        if all(other.written and other.ticks == QUARTER // 2 for other in half):
            return place - place % (2 * QUARTER)
    return place - place % (metre.beat if metre.compound and metre.unit == 8 else QUARTER)
