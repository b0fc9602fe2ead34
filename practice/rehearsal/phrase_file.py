"""Phrases as a person lists them: on each line a level, a part, and the first and last bar and beat."""

import codecs
import re
import unicodedata
from pathlib import Path

from scores.errors import InputError, naming
from scores.files import read_bytes
from scores.interpretation import Phrase
from scores.limits import MEGABYTE
from scores.lookup import find_bar, find_part
from scores.model import NEAR_QUARTERS, Bar, Score
from scores.text import guess_text

_LINE = re.compile(r"(motif|phrase|sentence) (.+) (\S+) (\S+)", re.IGNORECASE)
_SEPARATORS = re.compile(r'(?:[\s;"]|,(?!\d+(?:[\s;"]|$))|(?<!:\d),)+')  # but not the comma of beat 2,5
_EXAMPLE = "Write motif, phrase or sentence, the part, and the first and last bar and beat: phrase violin 1:1 4:3"


def read_phrases(path: Path, score: Score) -> list[Phrase]:
    """A phrase in a repeated section is there on every pass."""
    with naming(path):
        phrases = []
        for number, line in enumerate(_decode(read_bytes(path, MEGABYTE)).splitlines(), 1):
            if words := _SEPARATORS.sub(" ", re.split(r"(?:^|\s)#", line)[0]).strip():
                with naming(f"line {number}"):
                    phrases += _parse(words, score)
        if not phrases:
            raise InputError(f"it lists no phrases. {_EXAMPLE}")
        return list(dict.fromkeys(phrases))


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return unicodedata.normalize("NFKC", data.decode("utf-16", "replace"))
    return unicodedata.normalize("NFKC", guess_text(data.removeprefix(codecs.BOM_UTF8)))


def _parse(words: str, score: Score) -> list[Phrase]:
    if not (match := _LINE.fullmatch(words)):
        raise InputError(f"cannot read {words[:60]!r}. {_EXAMPLE}")
    level, part_name, first, last = match.groups()
    part = find_part(score, part_name)
    (first_bar, start, _), (last_bar, _, end) = _beat(score, first), _beat(score, last)
    if (last_bar.number, end) <= (first_bar.number, start):
        raise InputError(f"it ends at {last}, before it begins at {first}. Put the first bar first.")
    phrases, opened = [], None
    for bar in score.bars:
        if bar.number == first_bar.number:
            opened = bar
        if bar.number == last_bar.number and opened:
            phrases.append(Phrase(part.number, opened.start_quarters + start, bar.start_quarters + end, level.lower()))
            opened = None
    return phrases


def _beat(score: Score, text: str) -> tuple[Bar, float, float]:
    """The bar, and the quarters in it at which the beat begins and ends. With no beat, the whole bar."""
    label, _, beat_text = text.partition(":")
    bar = find_bar(score, label)
    if not beat_text:
        return bar, 0.0, bar.length_quarters
    lacking = score.lacking_quarters(bar)
    lowest, highest = 1 + lacking / bar.beat_quarters, 1 + (lacking + bar.length_quarters) / bar.beat_quarters
    beat = float(beat_text.replace(",", ".")) if re.fullmatch(r"[0-9]{1,4}([.,][0-9]+)?", beat_text) else 0.0
    if not int(lowest + NEAR_QUARTERS) <= beat < highest - NEAR_QUARTERS:
        raise InputError(f"bar {label} has no beat {beat_text!r}. Give one from {lowest:g} to under {highest:g}.")
    start, end = ((count - 1) * bar.beat_quarters - lacking for count in (beat, int(beat) + 1))
    return bar, max(0.0, start), min(end, bar.length_quarters)
