"""A <direction> or <sound>, as what it asks of the players."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from scores.notation.document.elements import real, words_of
from scores.notation.parts import vocabulary
from scores.notation.parts.symbols import FAULTS, SymbolReader
from scores.notation.parts.vocabulary import Meaning
from scores.notation.written import Kind

FORTE_VELOCITY = 90  # MusicXML gives loudness as a percentage of this
_WEDGES: dict[str, list[Meaning]] = {
    "crescendo": [(Kind.HAIRPIN, 1)],
    "diminuendo": [(Kind.HAIRPIN, -1)],
    "stop": [(Kind.HAIRPIN_END, 0)],
}
_PEDALLINGS: dict[str, list[Meaning]] = {
    "start": [(Kind.PEDAL, 1)],
    "resume": [(Kind.PEDAL, 1)],
    "change": [(Kind.PEDAL, 1)],
    "stop": [(Kind.PEDAL, 0)],
}


def read_direction(direction: Element, symbols: SymbolReader) -> list[Meaning]:
    """A printed dynamic counts before the loudness given for playback, but the tempo for playback before the print."""
    printed = [meaning for sign in direction.iterfind("direction-type/*") for meaning in _printed(sign, symbols)]
    if words := words_of(direction):
        printed += vocabulary.meanings(words)
    kinds = {kind for kind, _ in printed}
    overruled = kinds - {Kind.METRONOME} | ({Kind.LEVEL} if Kind.STRESS in kinds else set())
    playback = [meaning for sound in direction.iter("sound") for meaning in _playback(sound)]
    if Kind.METRONOME not in kinds and any(kind is Kind.METRONOME for kind, _ in playback):
        playback.append((Kind.UNPRINTED, 0))
    return printed + [meaning for meaning in playback if meaning[0] not in overruled]


def read_dynamics(dynamics: Element) -> list[Meaning]:
    signs = ((sign.text or "").strip() if sign.tag == "other-dynamics" else sign.tag for sign in dynamics)
    return [meaning for sign in signs for meaning in vocabulary.meanings(sign)]


def _printed(sign: Element, symbols: SymbolReader) -> list[Meaning]:
    match sign.tag:
        case "dynamics":
            return read_dynamics(sign)
        case "wedge":
            return _WEDGES.get(sign.get("type", ""), [])
        case "pedal":
            return _PEDALLINGS.get(sign.get("type", ""), [])
        case "metronome" if sign.find("beat-unit") is not None:
            return _metronome(sign, symbols)
    return []


def _metronome(sign: Element, symbols: SymbolReader) -> list[Meaning]:
    try:
        units = symbols.beat_units(sign)
    except FAULTS:
        return []
    if len(units) == 2:
        return [(Kind.TEMPO_RATIO, units[1] / units[0])]
    count = vocabulary.per_minute(sign.findtext("per-minute", ""))
    return [(Kind.METRONOME, count * units[0])] if count else []


def _playback(sound: Element) -> Iterator[Meaning]:
    if (bpm := real(sound.get("tempo"), 0)) > 0:
        yield Kind.METRONOME, bpm
    if (percent := real(sound.get("dynamics"), 0)) > 0:
        yield Kind.LEVEL, min(127, percent * FORTE_VELOCITY / 100)
    if pizzicato := sound.get("pizzicato"):
        yield Kind.PIZZICATO, pizzicato == "yes"
    if pedal := sound.get("damper-pedal"):
        yield Kind.PEDAL, pedal == "yes" or real(pedal, 0) >= 50
