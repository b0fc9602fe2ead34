"""The values of ABC's fields, such as `K:Gm` or `Q:"Andante" 1/4=72`. Each function raises InputError."""

import re
from fractions import Fraction

from scores.errors import InputError
from scores.notation.abc.model import KeySignature, TempoMark, TimeSignature, TuneVoice
from scores.notation.document.elements import CLEFS

_MODES = {"lydian": 1, "major": 0, "ionian": 0, "mixolydian": -1, "dorian": -2}
_MODES |= {"minor": -3, "aeolian": -3, "phrygian": -4, "locrian": -5}
_FRACTION = r"([1-9]\d?)\s*/\s*(1|2|4|8|16|32|64)\b"


def key_of(text: str) -> KeySignature:
    if not text or text.lower().startswith("none") or "=" in text.split()[0]:
        return KeySignature(0, "major")
    if match := re.match(r"([A-G])([#b]?)\s*([A-Za-z]*)(=?)", text):
        name = match[3].lower()
        name = "maj" if not name or match[4] or name in CLEFS else "min" if name == "m" else name[:3]
        for mode, fifths in _MODES.items():
            fifths += "FCGDAEB".index(match[1]) - 1 + {"#": 7, "b": -7, "": 0}[match[2]]
            if mode[:3] == name and abs(fifths) <= 7:
                return KeySignature(fifths, mode)
    raise InputError(f"K:{text:.20} is no key. Write it like K:G, K:Bb or K:F#m.")


def metre_of(text: str) -> TimeSignature:
    if match := re.fullmatch(_FRACTION, {"C": "4/4", "C|": "2/2"}.get(text, text)):
        return TimeSignature(int(match[1]), int(match[2]))
    raise InputError(f"M:{text:.20} is no time signature. Write it like M:3/4.")


def unit_of(text: str) -> Fraction:
    """In quarters."""
    if match := re.fullmatch(_FRACTION, text):
        return Fraction(4 * int(match[1]), int(match[2]))
    raise InputError(f"L:{text:.20} is no length. Write L:1/4 for quarter notes, or L:1/8 for eighths.")


def tempo_of(text: str) -> TempoMark:
    words, rest = " ".join(re.findall(r'"([^"]*)"', text)), re.sub(r'"[^"]*"', "", text).strip()
    if words and not rest:
        return TempoMark(words, Fraction(1), None)
    if match := re.fullmatch(rf"(?:{_FRACTION}\s*=\s*)?([1-9]\d{{0,2}})", rest):
        return TempoMark(words, Fraction(4 * int(match[1] or 1), int(match[2] or 4)), int(match[3]))
    raise InputError(f'Q:{text:.20} is no tempo. Write it like Q:1/4=80, or Q:"Andante" 1/4=80.')


def describe_voice(voice: TuneVoice, text: str) -> None:
    """Take the name and the clef that a `V:` or `K:` field gives."""
    if name := re.search(r'\b(?:name|nm)=(?:"([^"]*)"|(\S+))', text):
        voice.name = name[1] or name[2] or ""
    unquoted = re.sub(r'"[^"]*"', "", text)
    if shift := re.search(r"\b(transpose|octave)=[-+]?[1-9]", unquoted):
        raise InputError(f"{shift[1]}= is not read. Write the notes as they sound: the stand transposes them.")
    if clef := re.search(r"\bclef=(\S+)|\s((?:treble|alto|tenor|bass)\S*)", unquoted):
        voice.clef = clef[1] or clef[2]
        if voice.clef not in CLEFS:
            raise InputError(f"there is no clef {voice.clef!r:.20}. Choose one of: {', '.join(CLEFS)}.")
