"""What a part does between its notes: the pedal, swells on held notes, and changes of sound."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from scores import instruments
from scores.midi.smf import EXPRESSION, PEDAL
from scores.model import NEAR_QUARTERS, Control, Note
from scores.notation.playing.dynamics import Dynamics
from scores.notation.playing.tempo import TempoMap
from scores.notation.settings import STYLE
from scores.notation.written import Kind, Mark, Touch, WrittenNote

_FULL = 127
_AUDIBLE_VELOCITY = 4
_MOST_SWELL_STEPS = 64


class Switch:
    """A way of playing that marks turn on and off. A repeat finds it as it was the first time."""

    def __init__(self, marks: list[Mark], kind: Kind) -> None:
        self._places, self._states = [0.0], [False]
        for mark in marks:
            if mark.kind is kind or mark.kind is Kind.RETURN:
                self._states.append(bool(mark.value) if mark.kind is kind else self.is_on(mark.value))
                self._places.append(mark.offset_quarters)

    def is_on(self, place: float) -> bool:
        return self._states[bisect_right(self._places, place + NEAR_QUARTERS) - 1]


class Sounds:
    def __init__(self, marks: list[Mark]) -> None:
        self._plucked, self._muted = Switch(marks, Kind.PIZZICATO), Switch(marks, Kind.MUTE)

    def program(self, note: WrittenNote) -> int:
        place = note.offset_quarters
        if note.program in instruments.BOWED and (Touch.PIZZICATO in note.touch or self._plucked.is_on(place)):
            return instruments.PIZZICATO
        if note.program == instruments.TRUMPET and self._muted.is_on(place):
            return instruments.MUTED_TRUMPET
        return note.program


def pedalling(marks: list[Mark], end_quarters: float) -> list[Control]:
    """The pedal comes up at a repeat and at the end, and for a moment whenever it is asked for anew."""
    controls: list[Control] = []
    relevant = (mark for mark in marks if mark.kind in (Kind.PEDAL, Kind.RETURN))
    for place, group in groupby([*relevant, Mark(end_quarters, Kind.RETURN)], key=lambda mark: mark.offset_quarters):
        pressed = any(mark.kind is Kind.PEDAL and mark.value for mark in group)
        was_down = bool(controls and controls[-1].value)
        if was_down and controls[-1].offset_quarters >= place:
            controls.pop()
        elif was_down:
            controls.append(Control(place, PEDAL, 0))
        if pressed and place < end_quarters:
            controls.append(Control(place + STYLE.pedal_change_quarters * was_down, PEDAL, _FULL))
    return controls


def swell(notes: list[Note], dynamics: Dynamics, tempo: TempoMap) -> tuple[list[Note], list[Control]]:
    """Under a hairpin, a held chord is struck as loud as it will get, and the expression controller shapes it."""
    chords = [list(chord) for _, chord in groupby(notes, key=lambda note: note.onset_quarters)]
    shaped: list[Note] = []
    controls: list[Control] = []
    busy_until = 0.0
    for index, chord in enumerate(chords):
        start = chord[0].onset_quarters
        end = start + max(note.length_quarters for note in chord)
        following = chords[index + 1][0].onset_quarters if index + 1 < len(chords) else end
        alone = busy_until < start + NEAR_QUARTERS and end < following + NEAR_QUARTERS
        busy_until = max(busy_until, end)
        if (
            alone
            and chord[0].program in instruments.SUSTAINING
            and end - start >= tempo.quarters(STYLE.held_seconds, start)
        ):
            curve = list(_curve(dynamics, start, end))
            levels = [level for _, level in curve]
            if max(levels) - min(levels) >= _AUDIBLE_VELOCITY:
                peak = max(levels)
                chord = [replace(note, velocity=min(_FULL, round(note.velocity + peak - levels[0]))) for note in chord]
                if controls and controls[-1].offset_quarters >= start:
                    controls.pop()
                controls += [Control(place, EXPRESSION, round(_FULL * level / peak)) for place, level in curve]
                controls.append(Control(following, EXPRESSION, _FULL))
        shaped += chord
    return shaped, controls


def _curve(dynamics: Dynamics, start: float, end: float) -> Iterator[tuple[float, float]]:
    count = min(_MOST_SWELL_STEPS, max(2, round((end - start) / STYLE.swell_step_quarters)))
    for step in range(count):
        place = start + (end - start) * step / count
        yield place, dynamics.level(place) if step else max(dynamics.level(place), dynamics.attack(place))
