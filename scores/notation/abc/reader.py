"""From ABC text to a `Tune`. What cannot be read is refused with its line, since people type these files."""

import re
from collections.abc import Callable
from fractions import Fraction

from scores import limits
from scores.errors import InputError, naming
from scores.notation.abc import fields
from scores.notation.abc.model import (
    Event,
    KeySignature,
    RehearsalMark,
    Sign,
    TimeSignature,
    Tune,
    TuneBar,
    TuneVoice,
    WrittenPitch,
)

_PITCH = r"(\^\^|__|[\^_=]?)([A-Ga-g])([,']*)"
_LENGTH = r"\d{0,3}/{0,4}\d{0,2}"
_TOKENS = {
    "field": r"\[[A-Za-z]:[^\]]*\]",
    "barline": r"(?::*\[?\|+\]?:*|::)(?:\d(?:,\d)*)?",
    "ending": r"\[\d(?:,\d)*",
    "chord": rf"\[(?:{_PITCH}{_LENGTH}-?\s*)+\]{_LENGTH}",
    "note": _PITCH + _LENGTH,
    "rest": rf"[zx]{_LENGTH}",
    "long_rest": r"Z\d{0,3}",
    "decoration": r"![^!\s]+!|[.~HLMPTuv]",
    "text": r'"[^"]*"',
    "tuplet": r"\([2-9](?!:)",
    "slur": r"[()]",
    "tie": r"-",
    "dotting": r">{1,2}|<{1,2}",
    "graces": r"\{/?|\}",
    "space": r"[\s\\$y`]+",
}
_TOKEN = re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in _TOKENS.items()))
_ALTERS = {"^^": 2, "^": 1, "=": 0, "_": -1, "__": -2}
_SHARPS = "FCGDAEB"
_AS_TYPED = str.maketrans("“”„’‘\xa0–", '"""\'\' -')  # what a word processor makes of ABC's signs
_SHORTEST_QUARTERS, _LONGEST_QUARTERS = Fraction(1, 16), 64


def read_tune(text: str) -> Tune:
    reader = _TuneReader()
    for number, line in enumerate(text.splitlines(), 1):
        with naming(f"line {number}"):
            reader.read_line(line.strip(), number)
    return reader.finish()


class _TuneReader:
    """Reads the fields, and hands the music to the reader of the voice that was last named."""

    def __init__(self) -> None:
        self._tune = Tune()
        self._voices: dict[str, _VoiceReader] = {}
        self._current = ""
        self._header: dict[str, str] = {"M": "4/4"}
        self._has_begun = self._in_body = False

    def read_line(self, line: str, number: int) -> None:
        is_field = re.match(r"[A-Zwsrm]:(?![|:])", line)
        if line.startswith("X:") and self._in_body:
            raise InputError("a second tune begins here. Save each tune in a file of its own.")
        self._has_begun |= bool(is_field)
        if program := re.match(r"%%MIDI\s+program\s+(?:\d+\s+)?(\d{1,3})\s*(?:%|$)", line):
            self._voice().voice.program = min(int(program[1]), 127)
        elif is_field:
            self._field(line[0], _without_comment(line[2:]))
        elif self._has_begun and (music := _without_comment(line)):
            if not self._in_body:
                raise InputError("the notes begin before the key is given. Put a line such as K:G above them.")
            self._music(music.translate(_AS_TYPED), number)

    def finish(self) -> Tune:
        self._tune.voices = [voice for reader in self._voices.values() if (voice := reader.finish()).bars]
        if not self._tune.voices:
            raise InputError("this tune has no notes. Write them under its K: line.")
        _check_bars(self._tune.voices)
        return self._tune

    def _voice(self) -> "_VoiceReader":
        if self._current not in self._voices:
            self._voices[self._current] = _VoiceReader()
            limits.check_limit(len(self._voices), limits.PARTS, "parts")
        reader = self._voices[self._current]
        if self._in_body and not reader.has_header:
            reader.take_header(self._header, is_first=not any(each.has_header for each in self._voices.values()))
        return reader

    def _field(self, letter: str, text: str) -> None:
        if letter == "T":
            self._tune.title = self._tune.title or text
        elif letter == "C":
            self._tune.composer = self._tune.composer or text
        elif letter == "V":
            self._current = "".join(text.split()[:1])
            fields.describe_voice(self._voice().voice, text.translate(_AS_TYPED))
        elif self._in_body:
            self._voice().field(letter, text if letter == "w" else text.translate(_AS_TYPED))
        elif letter in "KMLQ":
            self._header[letter] = text = text.translate(_AS_TYPED)
            _VoiceReader().field(letter, text)  # so that a fault is named with its own line
            if letter == "K":
                self._in_body, self._current = True, next(iter(self._voices), "")

    def _music(self, line: str, number: int) -> None:
        at = 0
        while at < len(line):
            if (token := _TOKEN.match(line, at)) is None:
                raise InputError(
                    f"cannot read {line[at : at + 12]!r}. A note is a letter from A to G, and a rest is z."
                )
            assert token.lastgroup
            if token.lastgroup == "field":
                self._field(token[0][1], token[0][3:-1].strip())
            else:
                self._voice().token(token.lastgroup, token[0], number)
            at = token.end()


def _without_comment(text: str) -> str:
    return re.split(r"(?<!\\)%", text, maxsplit=1)[0].replace("\\%", "%").strip()


def _check_bars(voices: list[TuneVoice]) -> None:
    """A bar may be short, as a pickup is, but only if it is so in every voice."""
    first = voices[0]
    for number, voice in enumerate(voices[1:], 2):
        for own, other in zip(voice.bars, first.bars, strict=False):
            if own.quarters != other.quarters:
                raise InputError(
                    f"line {own.line}: a bar has {float(own.quarters):g} quarter notes here, "
                    f"and {float(other.quarters):g} in line {other.line}. Make them equal."
                )
        if len(voice.bars) != len(first.bars):
            counts = f"has {len(voice.bars)} bars, and the first has {len(first.bars)}"
            raise InputError(f"voice {voice.name or number} {counts}. Fill the shorter one with rests.")


class _VoiceReader:
    def __init__(self) -> None:
        self.voice, self.has_header = TuneVoice(), False
        self._bar = TuneBar(0)
        self._key, self._metre, self._unit = KeySignature(0, "major"), TimeSignature(4, 4), Fraction(1, 2)
        self._accidentals: dict[tuple[str, int], int] = {}
        """Those that hold to the end of the bar."""
        self._next = Event([], Fraction(0))
        """Collects what stands before a note."""
        self._last: Event | None = None
        self._scale = Fraction(1)
        self._tuplet, self._tuplet_left = (1, 1), 0
        self._in_graces = False
        self._line = 0
        self._sung: list[Event] = []
        """The notes of the last line of music, for the words under it."""

    def take_header(self, header: dict[str, str], is_first: bool) -> None:
        self.has_header = True
        if fields.metre_of(header["M"]).quarters < 3:  # ABC's rule for a tune with no L:
            self._unit = Fraction(1, 4)
        for letter, text in header.items():
            if letter != "Q" or is_first:
                self.field(letter, text)

    def field(self, letter: str, text: str) -> None:
        sign: Sign | None = None
        match letter:
            case "K":
                sign = self._key = fields.key_of(text)
                fields.describe_voice(self.voice, text)
            case "M":
                sign = self._metre = fields.metre_of(text)
            case "L":
                self._unit = fields.unit_of(text)
            case "Q":
                sign = fields.tempo_of(text)
            case "P":
                sign = RehearsalMark(text)
            case "w":
                self._add_words(text)
        if sign:
            self._bar.items.append(sign)

    def token(self, kind: str, text: str, line: int) -> None:
        if kind in ("note", "chord") and line != self._line:
            self._line, self._sung, self._next.is_beamed = line, [], False
        if not self._bar.events:
            self._bar.line = line
        read: Callable[[str], None] = getattr(self, f"_read_{kind}")
        read(text)

    def finish(self) -> TuneVoice:
        with naming(f"line {self._bar.line}"):
            self._read_barline("|]" if self._bar.events else "|")
        return self.voice

    def _read_note(self, text: str) -> None:
        self._read_chord(f"[{text}]")

    def _read_chord(self, text: str) -> None:
        inside, _, length = text.rpartition("]")
        notes = re.findall(f"{_PITCH}({_LENGTH})", inside)
        self._add([self._pitch(*note[:3]) for note in notes], self._unit * _length(notes[0][3]) * _length(length))
        if "-" in inside:
            self._read_tie("-")

    def _read_rest(self, text: str) -> None:
        self._add([], self._unit * _length(text[1:]))

    def _read_long_rest(self, text: str) -> None:
        for index in range(int(text[1:] or 1)):
            if index:
                self._read_barline("|")
            self._add([], self._metre.quarters)

    def _read_barline(self, text: str) -> None:
        line, ending = re.split(r"(?=\d)|$", text, maxsplit=1)
        if self._bar.events:
            if self._bar.quarters > self._metre.quarters:
                beats = float(self._bar.quarters * self._metre.unit / 4)
                raise InputError(f"a bar has {beats:g} beats, and should have {self._metre.beats}. Check its barlines.")
            self.voice.bars.append(self._bar)
            limits.check_limit(len(self.voice.bars), limits.BARS, "bars")
            self._bar = TuneBar(self._bar.line)
        if self.voice.bars and (line.startswith(":") or line in ("||", "|]")):
            self.voice.bars[-1].barline = ":|" if line.startswith(":") else line
        self._bar.opens_repeat |= line.endswith(":")
        self._bar.ending = ending or self._bar.ending
        self._accidentals, self._next.is_beamed = {}, False

    def _read_ending(self, text: str) -> None:
        self._bar.ending = text[1:]

    def _read_decoration(self, text: str) -> None:
        self._next.decorations.append(text.strip("!"))

    def _read_text(self, text: str) -> None:
        self._next.texts.append(text[1:-1])

    def _read_tuplet(self, text: str) -> None:
        count, is_compound = int(text[1]), self._metre.beats in (6, 9, 12)
        normal = 3 if count in (2, 4, 8) or (is_compound and count in (5, 7, 9)) else 2
        self._tuplet, self._tuplet_left = (count, normal), count

    def _read_slur(self, text: str) -> None:
        if text == "(":
            self._next.slurs.append("start")
        elif self._last:
            self._last.slurs.append("stop")

    def _read_tie(self, _text: str) -> None:
        if self._last:
            self._last.is_tied = True

    def _read_dotting(self, text: str) -> None:
        if self._last is None or not self._bar.events:
            raise InputError(f"{text} belongs between two notes of one bar.")
        short = Fraction(1, 2 ** len(text))
        first, self._scale = (2 - short, short) if ">" in text else (short, 2 - short)
        self._last.quarters = _checked(self._last.quarters * first)

    def _read_graces(self, text: str) -> None:
        self._in_graces = text != "}"

    def _read_space(self, text: str) -> None:
        self._next.is_beamed &= not text.strip("`")

    def _pitch(self, accidental: str, letter: str, octaves: str) -> WrittenPitch:
        step, octave = letter.upper(), 4 + letter.islower() + octaves.count("'") - octaves.count(",")
        if not 0 <= octave <= 8:
            raise InputError(f"{letter}{octaves:.9} is out of every instrument's range.")
        if accidental:
            self._accidentals[step, octave] = _ALTERS[accidental]
        fifths, place = self._key.fifths, _SHARPS.index(step)
        alter = self._accidentals.get((step, octave), (place < fifths) - (place >= 7 + fifths))
        if self._last and self._last.is_tied and not accidental:  # a tie carries its accidental over the barline
            alter = next((each.alter for each in self._last.pitches if each[:2] == (step, octave)), alter)
        return WrittenPitch(step, octave, alter, bool(accidental))

    def _add(self, pitches: list[WrittenPitch], quarters: Fraction) -> None:
        if self._in_graces:
            self._bar.items.append(Event(pitches, Fraction(1, 2), is_grace=True))
            return
        event, self._next = self._next, Event([], Fraction(0), is_beamed=True)
        event.pitches, event.quarters, self._scale = pitches, _checked(quarters * self._scale), Fraction(1)
        if self._tuplet_left:
            event.tuplet = self._tuplet
            event.tuplet_edge = {self._tuplet[0]: "start", 1: "stop"}.get(self._tuplet_left, "")
            self._tuplet_left -= 1
        self._bar.items.append(event)
        self._last = event
        if pitches:
            self._sung.append(event)

    def _add_words(self, text: str) -> None:
        """`_` holds a syllable over a note and `*` passes over one."""
        for event, syllable in zip(self._sung, re.findall(r"[_*]|[^\s_*|-]+-?", text), strict=False):
            event.syllables.append("" if syllable in "_*" else syllable.replace("~", " "))


def _length(text: str) -> Fraction:
    """As a multiple of the unit: 3/2, or / for a half."""
    top, slashes, bottom = re.findall(r"(\d*)(/*)(\d*)", text)[0]
    if bottom and not int(bottom):
        raise InputError(f"{text} is no length.")
    return Fraction(int(top or 1), int(bottom) if bottom else 2 ** len(slashes))


def _checked(quarters: Fraction) -> Fraction:
    if not 0 < quarters <= _LONGEST_QUARTERS or quarters % _SHORTEST_QUARTERS:
        raise InputError(f"no note is {quarters} quarter notes long. For a triplet, put (3 before its notes.")
    return quarters
