"""A plan as it is stored: the clean passages of each take, so that more takes can be added at any time."""

import hashlib
import json
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, PositiveInt, field_validator

from practice.stored import StoredModel, parse_stored
from scores.errors import InputError, naming
from scores.files import read_bytes, replacing
from scores.limits import MEGABYTE
from scores.model import Part, Score

VERSION = 2
"""It added `also`. A plan of one part is still written as version 1, which every release reads."""
MOST_TAKES = 100
_PLAN_BYTES = 50 * MEGABYTE


class RehearsedOnset(NamedTuple):
    """One onset that was played correctly. It is stored as a list, so the order of its fields is part of the format."""

    place_quarters: Annotated[float, Field(ge=0, le=1e7)]
    seconds: Annotated[float, Field(ge=-1e10, le=1e10)]
    velocity: Annotated[int, Field(ge=0, le=127)]
    sustained: bool = False
    """A microphone heard the note before it held until now, so a long wait here was no hesitation."""


CleanPassage = tuple[RehearsedOnset, ...]
"""Consecutive onsets that were played without a slip."""


class Rehearsal(StoredModel):
    """What a plan keeps of one take."""

    name: str
    passages: Annotated[tuple[CleanPassage, ...], Field(min_length=1)]

    @field_validator("passages")
    @classmethod
    def _go_forward(cls, passages: tuple[CleanPassage, ...]) -> tuple[CleanPassage, ...]:
        steps = [pair for passage in passages for pair in pairwise(passage)]
        if not steps or any(b.place_quarters <= a.place_quarters or b.seconds <= a.seconds for a, b in steps):
            raise ValueError("a passage must go forward in the score and in time")
        return passages


class Plan(StoredModel):
    """The rehearsals of one part. docs/rehearsing.md describes the file."""

    format: Literal["ripieno-plan"] = "ripieno-plan"
    version: Annotated[int, Field(ge=1, le=VERSION)] = VERSION
    title: str
    part: int
    also: tuple[PositiveInt, ...] = ()
    """The other parts, if several were rehearsed as one."""
    part_name: str
    fingerprint: Annotated[str, Field(pattern="^[0-9a-f]{16}$")]
    takes: Annotated[tuple[Rehearsal, ...], Field(min_length=1, max_length=MOST_TAKES)]

    def part_in(self, score: Score) -> Part:
        """The part that was rehearsed. Only its notes must be the same: marks and other parts may be edited."""
        numbers = self.part, *self.also
        if self.also and all(0 < number <= len(score.parts) for number in numbers):
            is_merged = score.part(self.part).members
            score = score if is_merged else score.merged(numbers)
        for part in sorted(score.parts, key=lambda part: part.number != self.part):
            if fingerprint_of(part) == self.fingerprint:
                return part
        if score.title != self.title:
            raise InputError(
                f"this plan is for another score, {self.title!r}, and not for {score.title!r}. "
                "Give that score, or make a plan for this one with `ripieno rehearse`."
            )
        raise InputError(
            f"this plan is for another version of the score: no part has the notes that {self.part_name!r} had then. "
            "Give the same --split-staves, --split-voices, --repeats and --movement as then. "
            "If nothing has changed, the plan's file is damaged: rehearse again."
        )


def fingerprint_of(part: Part) -> str:
    """A hash of the part's places and pitches, which ties a plan to the notes that it was learnt from."""
    notes = sorted({(round(note.place_quarters * 96), note.pitch) for note in part.notes if note.principal})
    return hashlib.sha256(json.dumps(notes).encode()).hexdigest()[:16]


def save_plan(plan: Plan, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(plan_text(plan), encoding="utf-8")


def plan_text(plan: Plan) -> str:
    return json.dumps(plan.model_dump(mode="json", exclude=None if plan.also else {"also"})) + "\n"


def load_plan(path: Path, score: Score) -> Plan:
    with naming(path):
        return parse_plan(read_bytes(path, _PLAN_BYTES), score)


def parse_plan(data: bytes, score: Score) -> Plan:
    """Reads a plan, and renumbers its part for this score. Raises `InputError` if it is damaged or for other notes."""
    plan = parse_stored(data, Plan, "plan", "ripieno rehearse")
    part = plan.part_in(score)
    for take in plan.takes:
        if any(passage and passage[-1].place_quarters > score.end_quarters for passage in take.passages):
            raise InputError(f"this plan is damaged: its take {take.name!r} runs past the end. Rehearse again.")
    return plan.model_copy(update={"part": part.number})
