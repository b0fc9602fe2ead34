"""What a report finds."""

from dataclasses import dataclass
from typing import Literal

from practice.report.settings import SETTINGS

Verdict = Literal["right", "wrong", "missed", "extra", "unsure"]
FAULTS: tuple[Verdict, ...] = ("wrong", "missed", "extra")
Point = tuple[float, float]
"""A place in quarters, and a value there."""


@dataclass(frozen=True, slots=True)
class Mark:
    """The verdict on a written note each time that it was due, or on a note that is not written."""

    verdict: Verdict
    place_quarters: float
    written_pitch: int | None
    seconds: float
    """When it was played or due, on the take's clock."""
    off_semitones: float = 0.0
    """Above the written pitch, in the player's own key."""

    @property
    def out_of_tune(self) -> bool:
        return self.verdict == "right" and abs(self.off_semitones) > SETTINGS.out_of_tune_semitones


@dataclass(frozen=True, slots=True)
class Moment:
    """When, and how loudly, an onset was played."""

    place_quarters: float
    seconds: float
    level_db: float
    written_velocity: float
    silence_seconds: float
    """Just before it."""


@dataclass(frozen=True, slots=True)
class Stop:
    kind: Literal["waited", "went back", "skipped"]
    place_quarters: float
    """Of the last note before it."""
    resumed_quarters: float
    seconds: float
    """The time lost."""

    @property
    def trouble_quarters(self) -> float:
        """A player waits before what is hard, and goes back after it."""
        return self.resumed_quarters if self.kind == "waited" else self.place_quarters


@dataclass(frozen=True, slots=True)
class Passage:
    first: int
    last: int
    """With `first`, written bars as `Bar.number` counts them."""
    label: str
    why: str


@dataclass(frozen=True)
class Findings:
    marks: tuple[Mark, ...]
    runs: tuple[tuple[Moment, ...], ...]
    """Each goes through the score without a leap. Only what we are sure of is here."""
    stops: tuple[Stop, ...] = ()
    keys: tuple[Point, ...] = ()
    """The player's key along the way, in semitones above the score's."""
    staff_alone: int | None = None

    def count(self, verdict: Verdict) -> int:
        return sum(mark.verdict == verdict for mark in self.marks)

    @property
    def judged(self) -> int:
        """The written notes on which there is a verdict."""
        return self.count("right") + self.count("wrong") + self.count("missed")

    @property
    def followed(self) -> bool:
        """Well enough to give a verdict on the whole."""
        return bool(self.runs) and self.count("unsure") <= self.judged

    @property
    def moments(self) -> list[Moment]:
        return [moment for run in self.runs for moment in run]


@dataclass(frozen=True)
class Figures:
    """A player's row in the class table. None is what could not be measured."""

    notes: int
    right_percent: int | None
    wrong: int | None
    missed: int | None
    extra: int | None
    unsure: int
    stops: int | None
    bpm: int | None
    timing_ms: int | None
    intonation_cents: int | None


@dataclass(frozen=True)
class Report:
    name: str
    title: str
    part_name: str
    summary: str
    remarks: tuple[str, ...]
    figures: Figures
    passages: tuple[Passage, ...]
    stops: tuple[str, ...]
    bars: tuple[tuple[str, str], ...]
    """The label of each bar that has something to tell, and what."""
    pages: tuple[str, ...]
    """The marked part, as SVG."""
    signs: tuple[str, ...]
    """Those of `practice.report.showing.signs.SIGNS` that the pages use."""
    plots: tuple[tuple[str, str], ...]
    """Each as SVG, and how to read it."""
