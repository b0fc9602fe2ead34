"""Where one movement ends and the next begins. MusicXML has no sign for it."""

from itertools import pairwise

from scores.notation.form.signs import Signs
from scores.text import fold_text

_CONTINUATIONS = ("trio", "coda", "alternativo", "minore", "maggiore")


def find_movements(bars: list[Signs]) -> list[range]:
    starts = [0]
    awaits_jump = False  # a Fine is a final barline with the way back still to come
    highest = 0
    last_jump = max((index for index, bar in enumerate(bars) if bar.jump), default=-1)
    for index, (before, bar) in enumerate(pairwise(bars), 1):
        awaits_jump = (awaits_jump or before.fine or before.to_coda is not None) and not before.jump
        highest = _number(before) or highest
        if not (awaits_jump and index <= last_jump) and _begins_anew(before, bar, highest):
            starts.append(index)
            highest = 0
    return [range(start, stop) for start, stop in pairwise([*starts, len(bars)])]


def _begins_anew(before: Signs, bar: Signs, last_number: int) -> bool:
    if bar.codas or bar.coda_sign or bar.ending is not None or fold_text(bar.heading).startswith(_CONTINUATIONS):
        return False
    closed = before.final_barline or before.closes or before.jump is not None
    renumbered = bar.label in ("0", "1") and last_number >= 1
    if renumbered and (closed or (bar.new_metre and last_number > 1)):
        return True
    return before.final_barline and bar.new_metre and bool(bar.heading)


def _number(bar: Signs) -> int:
    return int(bar.label) if bar.label.isdecimal() else 0
