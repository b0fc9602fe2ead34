"""Parts and bars as people name them."""

import re
from contextlib import suppress

from scores.errors import InputError
from scores.model import PICKUP_LABEL, Bar, Part, Score
from scores.text import fold_text

_NUMERALS = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6", "vii": "7", "viii": "8"}


def find_part(score: Score, text: str | int) -> Part:
    """By its number from 1, or by an unambiguous piece of its name. "violin 2" finds Violin II and 2nd Violins."""
    text = str(text).strip()
    if text.isdecimal():
        matches = [part for part in score.parts if str(part.number) == text.lstrip("0")]
    else:
        matches = _parts_named(score.parts, _words(text))
    if len(matches) == 1:
        return matches[0]
    choices = ", ".join(f"{part.number} ({part.name})" for part in matches or score.parts)
    problem = f"{text!r} fits several parts" if matches else f"there is no part {text!r}"
    raise InputError(f"{problem}. Choose by number or name from: {choices}.")


def find_parts(score: Score, text: str | int) -> tuple[int, ...]:
    """The numbers, in score order, of the parts that one player takes: `2`, `1+2`, `soprano+alto` or `violin 1+2`."""
    try:
        parts = _split_at_pluses(score, str(text).split("+"))
    except InputError:
        with suppress(InputError):  # "horn 1+2" also finds a part named "Horn 1 & 2"
            if any(character.isalpha() for character in str(text)):
                return (find_part(score, text).number,)
        raise
    if len({part.drums for part in parts}) > 1:
        raise InputError(f"{text!r} joins drums with pitched notes, which cannot be followed as one. Seat them apart.")
    return tuple(sorted({part.number for part in parts}))


def find_merged(score: Score, text: str | int) -> tuple[Score, Part]:
    """The score in which the parts that `text` names are one, and that part."""
    numbers = find_parts(score, text)
    merged = score.merged(numbers)
    return merged, merged.part(numbers[0])


def _split_at_pluses(score: Score, pieces: list[str]) -> list[Part]:
    """A part's own name may hold a +, so the longest run of pieces that fits such a name is one part."""
    with_plus = tuple(part for part in score.parts if "+" in part.name)
    parts: list[Part] = []
    family: list[str] = []  # after "violin 1", a bare 2 is the second violin, if there is one
    while pieces:
        for count in range(min(len(pieces), 1 + max(part.name.count("+") for part in score.parts)), 1, -1):
            words = _words(" ".join(pieces[:count]))
            named = [part for part in _parts_named(with_plus, words) if part.name.count("+") >= count - 1]
            if len(named) == 1 and (not "".join(words).isdecimal() or _words(named[0].name) == words):
                break
        else:
            count, words = 1, _words(pieces[0])
            named = _parts_named(score.parts, family + words) if family and "".join(words).isdecimal() else []
            family = words[:-1] if len(words) > 1 and words[-1].isdecimal() else family if named else []
        parts.append(named[0] if len(named) == 1 else find_part(score, pieces[0]))
        pieces = pieces[count:]
    return parts


def _parts_named(parts: tuple[Part, ...], wanted: list[str]) -> list[Part]:
    if not wanted:
        return []
    names = [(part, _words(part.name)) for part in parts]
    return (
        [part for part, name in names if name == wanted]
        or [part for part, name in names if all(word in name for word in wanted)]
        or [part for part, name in names if all(any(word in whole for whole in name) for word in wanted)]
    )


def _words(text: str) -> list[str]:
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", fold_text(text)))
    return [_NUMERALS.get(word, word) for word in words]


def find_bar(score: Score, bar: str | int) -> Bar:
    """The first pass through a bar. Text is a printed number or a rehearsal mark; an int is `Bar.number`."""
    if isinstance(bar, int):
        matches = [each for each in score.bars if each.number == bar]
    else:
        wanted = PICKUP_LABEL if bar.strip().casefold() == "pickup" else bar.strip()
        matches = (
            [each for each in score.bars if each.label.casefold() == wanted.casefold()]
            or [each for each in score.bars if wanted and each.mark == wanted]
            or [each for each in score.bars if wanted and each.mark.casefold() == wanted.casefold()]
        )
    if matches:
        return matches[0]
    last = max(score.bars, key=lambda each: each.number)
    marks = ", ".join(dict.fromkeys(each.mark for each in score.bars if each.mark))
    choices = f"a bar from {score.bars[0].label} to {last.label}" + (f", or a rehearsal mark: {marks}" if marks else "")
    raise InputError(f"there is no bar {bar!r}. Choose {choices}.")


def bars_label(score: Score, first: int, last: int) -> str:
    """Written bars as people name them, such as "Bar 5" or "Pickup to bar 2"."""
    labels = {bar.number: bar.label for bar in score.bars}
    if labels[first] == PICKUP_LABEL:
        return "Pickup" if first == last else f"Pickup to bar {labels[last]}"
    return f"Bar {labels[first]}" if first == last else f"Bars {labels[first]}–{labels[last]}"
