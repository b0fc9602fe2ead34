"""The score model: exactly what an extended MIDI file holds.

Positions named `..._quarters` count quarter notes from the start of the piece with its repeats unfolded.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

NEAR_QUARTERS = 1e-4  # positions closer than this are the same place
PICKUP_LABEL = "0"  # what notation programs number it, and never print
DOWNBEAT_PITCH, BEAT_PITCH = 76, 77  # General MIDI's high and low wood blocks


def bar_name(label: str) -> str:
    return "the pickup" if label == PICKUP_LABEL else f"bar {label}"


class Ornament(StrEnum):
    TRILL = "trill"
    TREMOLO = "tremolo"
    MORDENT = "mordent"
    TURN = "turn"
    GRACE = "grace"
    ARPEGGIO = "arpeggio"
    GLISSANDO = "glissando"


@dataclass(frozen=True, slots=True)
class Note:
    """One sounding note. Ties are joined, articulation is applied and ornaments are written out."""

    onset_quarters: float
    length_quarters: float
    pitch: int
    velocity: int
    place_quarters: float
    """Where it is written: its own onset, or that of the principal note which it ornaments."""
    written_quarters: float
    """The written length of that note, ties included."""
    program: int = 0
    """General MIDI, from 0. It travels with the note, so that pizzicato is right after any jump."""
    ornament: Ornament | None = None
    """Set on every note between an ornament's markers. The principal of a grace note lies outside them."""
    decorative: bool = False
    """A grace note, or an ornament's note after its first."""
    principal: bool = True
    """Has a pitch that is written as a full-size note: every note of an arpeggio, but no auxiliary or grace."""
    staff: int = 1
    slurred: bool = False
    """Leads into the next note with no new bow or tongue."""
    voice: int = 0
    """From 1 for the upper one, where its staff has several written voices. Otherwise 0."""
    unison_quarters: float = 0.0
    """The written length of another voice's note on the same pitch, which this note sounds for too."""
    swing_quarters: float = 0.0
    """How much later swing has put its place than it is written."""


@dataclass(frozen=True, slots=True)
class Control:
    """A MIDI controller in a part: 64 for the pedal, 11 for a hairpin on a held note."""

    offset_quarters: float
    number: int
    value: int


@dataclass(frozen=True, slots=True)
class Slashes:
    """A passage in which a player improvises, comps or keeps time, so that no note is right or wrong."""

    start_quarters: float
    end_quarters: float
    staff: int = 1


@dataclass(frozen=True, slots=True)
class Part:
    number: int
    """From 1, in score order."""
    name: str
    notes: tuple[Note, ...]
    """In order of onset."""
    program: int = 0
    drums: bool = False
    pan: float = 0.0
    """From -1 (left) to 1 (right)."""
    controls: tuple[Control, ...] = ()
    transposition_semitones: int = 0
    """Sounding minus written pitch at the start: -2 for a clarinet in B flat."""
    source_part: int = 1
    """Which part of the notation this is, from 1. Differs from `number` once staves are split.
    0 for a part that plays the chord symbols."""
    source_staff: int | None = None
    """The one staff that this part holds, once staves are split."""
    staves: int = 1
    source_voice: int = 0
    """The one voice of that staff which this part holds, from 1, once voices are split."""
    slashes: tuple[Slashes, ...] = ()
    """In order of their starts."""
    hands_unknown: bool = False
    """It comes from plain MIDI, which has no staves."""
    muted: bool = False
    """Its file has turned its volume to 0. A human may play it, but no agent does."""
    members: tuple["Part", ...] = ()
    """The parts that `Score.merged` has made into this one, in score order. No file holds such a part."""

    def has_slashes_at(self, quarters: float) -> bool:
        return any(each.start_quarters <= quarters + NEAR_QUARTERS < each.end_quarters for each in self.slashes)


@dataclass(frozen=True, slots=True)
class Bar:
    """One pass through a written measure."""

    number: int
    """Counts written measures from 1 in file order, and is the same on every pass."""
    label: str
    """The number printed in the score."""
    start_quarters: float
    length_quarters: float
    beats: int = 4
    beat_unit: int = 4
    mark: str = ""
    """Its rehearsal mark."""

    @property
    def name(self) -> str:
        """For a sentence: "bar 5", or "the pickup"."""
        return bar_name(self.label)

    @property
    def end_quarters(self) -> float:
        return self.start_quarters + self.length_quarters

    @property
    def full_quarters(self) -> float:
        return self.beats * 4 / self.beat_unit

    @property
    def beat_quarters(self) -> float:
        """The beat that a conductor gives: a dotted quarter in 6/8."""
        compound = self.beats % 3 == 0 and self.beats > 3 and self.beat_unit >= 8
        return 4 / self.beat_unit * (3 if compound else 1)


@dataclass(frozen=True, slots=True)
class Tempo:
    """Holds until the next one. A rit. or accel. is a run of small steps."""

    offset_quarters: float
    bpm: float
    """Quarters a minute."""


@dataclass(frozen=True, slots=True)
class Hold:
    """A fermata or breath: the span takes `stretch` times its length, which `Score.tempos` does not include."""

    start_quarters: float
    end_quarters: float
    stretch: float
    fermata: bool = True


@dataclass(frozen=True, slots=True)
class Swing:
    """A passage whose pairs of short notes are played long-short. The notes' own positions already are."""

    start_quarters: float
    end_quarters: float
    pair_quarters: float = 1.0
    """1 for swung eighths, and 0.5 for sixteenths."""
    share: float = 2 / 3
    """How much of a pair its first note takes."""


@dataclass(frozen=True, slots=True)
class ChordSymbol:
    """Holds until the next one. Pitch classes are as they sound, from 0 for C."""

    offset_quarters: float
    root: int = 0
    intervals: tuple[int, ...] = ()
    """Semitones above the root, rising, so a ninth is 14. Empty for N.C."""
    bass: int = 0


@dataclass(frozen=True, slots=True)
class Movement:
    number: int
    title: str
    """The words over its first bar, if any."""
    first_bar: int
    last_bar: int
    """Both as `Bar.number` counts."""


@dataclass(frozen=True)
class Score:
    title: str
    parts: tuple[Part, ...]
    bars: tuple[Bar, ...]
    """In playing order, with no gaps."""
    tempos: tuple[Tempo, ...]
    """In order, the first at 0."""
    holds: tuple[Hold, ...] = ()
    """In order, never overlapping."""
    tempo_given: bool = True
    """False when the tempo is a guess, because the score has no metronome mark."""
    warnings: tuple[str, ...] = ()
    movements: tuple[Movement, ...] = ()
    """All that the file has, even when `bars` holds only one of them."""
    swings: tuple[Swing, ...] = ()
    chords: tuple[ChordSymbol, ...] = ()
    """Both in order."""

    @property
    def end_quarters(self) -> float:
        return self.bars[-1].end_quarters

    def part(self, number: int) -> Part:
        """By its number from 1. Part 0 has a note for each beat, which is what a click plays and a conductor gives."""
        return self.parts[number - 1] if number else self._beats

    def merged(self, numbers: Sequence[int]) -> "Score":
        """The score for one player of several parts: part `numbers[0]` has all their notes, and the others have none.

        All parts keep their numbers, so whatever works on one part works on these. A unison is one note, the longest.
        """
        if len(numbers) < 2:
            return self
        members = tuple(part for part in self.parts if part.number in numbers)
        by_length = sorted((note for part in members for note in part.notes), key=lambda note: note.written_quarters)
        distinct = {(round(note.onset_quarters, 5), note.pitch): note for note in by_length}
        notes, name = tuple(distinct[key] for key in sorted(distinct)), " + ".join(part.name for part in members)
        slashes = tuple(sorted((each for part in members for each in part.slashes), key=lambda s: s.start_quarters))
        changed = {part.number: replace(part, notes=(), controls=(), slashes=()) for part in members}
        changed[numbers[0]] = replace(self.part(numbers[0]), name=name, notes=notes, slashes=slashes, members=members)
        return replace(self, parts=tuple(changed.get(part.number, part) for part in self.parts))

    def bar_index(self, quarters: float) -> int:
        return max(0, bisect_right(self._bar_starts, quarters + NEAR_QUARTERS) - 1)

    def bar_at(self, quarters: float) -> Bar:
        return self.bars[self.bar_index(quarters)]

    def held_tempos(self) -> Iterator[Tempo]:
        """The tempo as a listener hears it, slowed during the holds."""
        tempo_starts = [tempo.offset_quarters for tempo in self.tempos]
        hold_starts = [hold.start_quarters for hold in self.holds]
        for quarters in sorted({*tempo_starts, *hold_starts, *(hold.end_quarters for hold in self.holds)}):
            bpm = self.tempos[max(0, bisect_right(tempo_starts, quarters) - 1)].bpm
            begun = bisect_right(hold_starts, quarters)
            held = begun and quarters < self.holds[begun - 1].end_quarters
            yield Tempo(quarters, bpm / self.holds[begun - 1].stretch if held else bpm)

    def locate(self, quarters: float, part: int | None = None) -> tuple[int, float]:
        """The written bar number and the offset in it, as CSV and JSON give them.

        Under swing, one part's second eighth falls with another's triplet. `part` says whose place this is.
        """
        bar = self.bar_at(quarters)
        if self.swings and (delays := self._swing_delays.get(round(quarters / NEAR_QUARTERS))):
            delay = delays.get(part or 0, max(delays.values()))
            quarters = round(quarters - delay, 8) if delay else quarters
        return bar.number, max(0.0, quarters - bar.start_quarters)

    def beats_in(self, bar: Bar) -> list[float]:
        """Where the bar's beats fall. A short bar that leads into a full one is counted from its end."""
        lacking = self.lacking_quarters(bar)
        first = math.ceil(lacking / bar.beat_quarters - NEAR_QUARTERS)
        last = math.ceil((lacking + bar.length_quarters) / bar.beat_quarters - NEAR_QUARTERS)
        return [bar.start_quarters - lacking + beat * bar.beat_quarters for beat in range(first, last)]

    def lacking_quarters(self, bar: Bar) -> float:
        """How much of a full bar lies before this one, if it is a pickup or the second half of a split bar."""
        lacking = bar.full_quarters - bar.length_quarters
        index = self.bar_index(bar.start_quarters)
        is_upbeat = index == 0 or abs(self.bars[index - 1].length_quarters - lacking) < NEAR_QUARTERS
        return lacking if lacking > 0 and is_upbeat else 0.0

    def since_downbeat(self, quarters: float) -> float:
        """The quarters from beat 1, which in a pickup lies before the bar."""
        bar = self.bar_at(quarters)
        return quarters - bar.start_quarters + self.lacking_quarters(bar)

    @cached_property
    def _beats(self) -> Part:
        notes = []
        for bar in self.bars:
            for place in self.beats_in(bar):
                downbeat = place == bar.start_quarters and not self.lacking_quarters(bar)
                pitch = DOWNBEAT_PITCH if downbeat else BEAT_PITCH
                notes.append(Note(place, bar.beat_quarters / 4, pitch, 80, place, bar.beat_quarters))
        return Part(0, "Podium", tuple(notes), drums=True)

    @cached_property
    def _swing_delays(self) -> dict[int, dict[int, float]]:
        """By place, and then by part."""
        delays: dict[int, dict[int, float]] = {}
        for part in self.parts:
            for note in part.notes:
                delays.setdefault(round(note.place_quarters / NEAR_QUARTERS), {})[part.number] = note.swing_quarters
        return delays

    @cached_property
    def _bar_starts(self) -> list[float]:
        return [bar.start_quarters for bar in self.bars]
