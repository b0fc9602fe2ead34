"""Going through the elements of a MusicXML measure in time, and building a measure from timed elements."""

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, SubElement

from scores.notation.document.elements import ACCIDENTALS, element, first_divisions, real

_SHARPS = "FCGDAEB"
_SEMITONES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}


def number(element: Element, path: str, default: float = 0.0) -> float:
    return real(element.findtext(path), default)


def remove(parent: Element | None, tags: set[str]) -> None:
    if parent is not None:
        parent[:] = [child for child in parent if child.tag not in tags]


def bars_of(source: Element) -> Iterator[tuple[int, Element]]:
    """Each measure of a <part> from `sections.copy_bars`, with its `Bar.number`."""
    return ((int(measure.attrib["id"].removeprefix("bar-")), measure) for measure in source)


def walk(measure: Element) -> Iterator[tuple[Element, float]]:
    """Each child of a measure, with its time from the barline in MusicXML divisions."""
    position = onset = 0.0
    for child in measure:
        if child.find("chord") is None:
            onset = position
            if child.tag in ("note", "forward"):
                position += number(child, "duration")
            elif child.tag == "backup":
                position = max(0.0, position - number(child, "duration"))
        yield child, onset


class Attributes:
    """What is in force in a <part>, as its measures are taken in turn."""

    def __init__(self, source: Element) -> None:
        self.divisions = first_divisions(source)
        self.semitones = self.steps = self.fifths = 0
        """The transposition from written to sounding pitch, and the key signature."""

    def take(self, child: Element) -> None:
        if child.tag != "attributes":
            return
        self.divisions = max(0.0, number(child, "divisions")) or self.divisions
        self.fifths = round(number(child, "key/fifths", self.fifths))
        if (transpose := child.find("transpose")) is not None:
            chromatic = number(transpose, "chromatic")
            self.semitones = round(chromatic + 12 * number(transpose, "octave-change"))
            self.steps = round(number(transpose, "diatonic", chromatic * 7 / 12))

    def sounding_pitch(self, note: Element) -> int | None:
        step = _SEMITONES.get(note.findtext("pitch/step", "").strip())
        if step is None:
            return None
        return round(12 * (number(note, "pitch/octave", 4) + 1) + step + number(note, "pitch/alter")) + self.semitones


def transposed(step: str, alter: float, steps: int, semitones: int) -> tuple[str, int]:
    """A pitch class's letter and alteration, moved by an interval."""
    letter = "CDEFGAB"[("CDEFGAB".index(step) + steps) % 7]
    return letter, round(_SEMITONES[step] + alter + semitones - _SEMITONES[letter] + 6) % 12 - 6


def fill(measure: Element, timed: Iterable[tuple[Element, float]]) -> None:
    """Replace a measure's children, and write the <backup> and <forward> that bring each to its time."""
    kept = Element("measure")
    position, last_onset = 0.0, None
    for child, onset in timed:
        if child.find("chord") is None or onset != last_onset:
            remove(child, {"chord"})  # the rest of its chord may have gone
            if abs(onset - position) > 1e-6 and child.tag != "barline":
                move = SubElement(kept, "forward" if onset > position else "backup")
                move.append(element("duration", float(abs(onset - position))))
            position = position if child.tag == "barline" else onset
            position += number(child, "duration") if child.tag == "note" else 0
        if child.tag == "note":
            last_onset = onset
        kept.append(child)
    measure[:] = list(kept)


def restate_accidentals(notes: list[Element], fifths: int) -> None:
    """Print each accidental that these notes of one bar and staff need, now that they stand alone or in a new key."""
    key = dict.fromkeys(_SHARPS[:fifths], 1) if fifths >= 0 else dict.fromkeys(_SHARPS[fifths:], -1)
    in_force: dict[tuple[str, str | None], int] = {}
    for note in notes:
        if (step := note.findtext("pitch/step")) is None or note.find("tie[@type='stop']") is not None:
            continue
        line, alter = (step, note.findtext("pitch/octave")), round(number(note, "pitch/alter"))
        if alter != in_force.get(line, key.get(step, 0)) and note.find("accidental") is None and alter in ACCIDENTALS:
            note.append(element("accidental", ACCIDENTALS[alter]))
        in_force[line] = alter
