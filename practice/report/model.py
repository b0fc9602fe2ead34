"""The values that a report is made of: first the findings about a take, then the finished `Report`."""

from dataclasses import dataclass
from typing import Literal

from practice.verdict import Verdict
from shared_state.messages.heard import Hearing

MarkVerdict = Literal["right", "wrong", "missed", "extra", "unsure"]
FAULTS: tuple[MarkVerdict, ...] = ("wrong", "missed", "extra")
Point = tuple[float, float]
"""A place in the score, in quarters, and a value there."""


@dataclass(frozen=True, slots=True)
class Mark:
    """The verdict on one written note on one pass, or on a played note that is not written."""

    verdict: MarkVerdict
    place_quarters: float
    written_pitch: int | None
    """None for an extra note."""
    seconds: float
    """When it was played or due, on the take's clock."""
    off_semitones: float = 0.0
    """How far above the written pitch it was, in the player's own key. 0 if that could not be measured."""
    out_of_tune: bool = False
    """The note is right, but noticeably sharp or flat."""


@dataclass(frozen=True, slots=True)
class TimedOnset:
    """When, and how loudly, an onset was played."""

    place_quarters: float
    seconds: float
    level_db: float
    written_velocity: float
    silence_seconds: float
    """The length of the silence just before it."""


@dataclass(frozen=True, slots=True)
class Stop:
    """A break in the playing: a wait, a restart or a skip."""

    kind: Literal["waited", "went back", "skipped"]
    place_quarters: float
    """The place of the last note before it."""
    resumed_quarters: float
    """The place of the first note after it."""
    seconds: float
    """The time lost."""
    between_seconds: tuple[float, float]
    """When those two notes were played."""

    @property
    def blamed_seconds(self) -> float:
        return self.between_seconds[self.kind == "waited"]

    @property
    def blamed_quarters(self) -> float:
        """Where the difficulty probably lies: a player waits before a hard note, and goes back after one."""
        return self.resumed_quarters if self.kind == "waited" else self.place_quarters


@dataclass(frozen=True, slots=True)
class Passage:
    """A few bars that the player should practise."""

    first: int
    last: int
    """The first and last written bar, as `Bar.number` counts them."""
    label: str
    """The bars by their printed numbers, such as "Bars 5–6"."""
    why: str
    """What went wrong there, and a sentence of advice."""


@dataclass(frozen=True)
class Findings:
    """What was found in a take, before it is put into words or pictures."""

    marks: tuple[Mark, ...]
    runs: tuple[tuple[TimedOnset, ...], ...]
    """The onsets that were placed with certainty, in runs that each go forward through the score without a leap."""
    stops: tuple[Stop, ...] = ()
    keys: tuple[Point, ...] = ()
    """The player's key at each of those onsets, in semitones above the score's."""
    staff_alone: int | None = None
    """The only staff that was played, if a pianist practised one hand."""
    after_holds: frozenset[TimedOnset] = frozenset()
    """The onsets that follow a held phrase end. Their timing is free."""
    heard_instead: Hearing | None = None
    """What a microphone picked up, if it was not the part."""

    def count(self, verdict: MarkVerdict) -> int:
        return sum(mark.verdict == verdict for mark in self.marks)

    @property
    def judged(self) -> int:
        """The number of written notes that are right, wrong or missed."""
        return self.count("right") + self.count("wrong") + self.count("missed")

    @property
    def followed(self) -> bool:
        """Whether enough of the take was placed in the score to give a verdict on the whole."""
        return bool(self.runs) and self.count("unsure") <= self.judged

    @property
    def onsets(self) -> list[TimedOnset]:
        return [onset for run in self.runs for onset in run]


@dataclass(frozen=True)
class Figures:
    """A player's row in the class table. None is what could not be measured."""

    notes: int
    """The written notes that were judged, or the number of taps."""
    right_percent: int | None
    wrong: int | None
    missed: int | None
    extra: int | None
    unsure: int
    stops: int | None
    bpm: int | None
    """In quarters a minute."""
    timing_ms: int | None
    """The median distance of an onset from the ensemble's, or from the player's own beat."""
    intonation_cents: int | None
    """The median distance of a right note from its pitch, in the player's own key."""


@dataclass(frozen=True)
class Report:
    """All that is said about one take, ready to be shown. It can be pickled."""

    name: str
    title: str
    part_name: str
    summary: str
    remarks: tuple[str, ...]
    figures: Figures
    passages: tuple[Passage, ...]
    stops: tuple[str, ...]
    bars: tuple[tuple[str, str], ...]
    """For each bar with a problem, its label and the problems in words."""
    pages: tuple[str, ...]
    """The part with its marks, as one SVG for each page."""
    signs: tuple[str, ...]
    """The keys of `practice.report.signs.SIGNS` that the pages use, for the legend."""
    plots: tuple[tuple[str, str], ...]
    """Each chart as SVG, with its caption."""
    verdict: Verdict
