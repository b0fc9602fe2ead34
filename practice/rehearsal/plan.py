"""A plan as it is stored: the clean passages of each take, so that more takes can be added at any time."""

import hashlib
import json
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from scores.errors import InputError, naming
from scores.files import read_bytes, replacing
from scores.limits import MEGABYTE
from scores.model import Part, Score

VERSION = 1
MOST_TAKES = 100
_PLAN_BYTES = 50 * MEGABYTE


class Stroke(NamedTuple):
    """One onset, played rightly."""

    place_quarters: Annotated[float, Field(ge=0, le=1e7)]
    seconds: Annotated[float, Field(ge=-1e10, le=1e10)]
    velocity: Annotated[int, Field(ge=0, le=127)]
    sustained: bool = False
    """A microphone heard the note before it last until now, so that a long wait was no hesitation."""


Passage = tuple[Stroke, ...]
"""Played in one go, with no slip."""


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Rehearsal(_Stored):
    name: str
    passages: Annotated[tuple[Passage, ...], Field(min_length=1)]

    @field_validator("passages")
    @classmethod
    def _go_forward(cls, passages: tuple[Passage, ...]) -> tuple[Passage, ...]:
        steps = [pair for passage in passages for pair in pairwise(passage)]
        if not steps or any(b.place_quarters <= a.place_quarters or b.seconds <= a.seconds for a, b in steps):
            raise ValueError("a passage must go forward in the score and in time")
        return passages


class Plan(_Stored):
    format: Literal["ripieno-plan"] = "ripieno-plan"
    version: Annotated[int, Field(ge=1, le=VERSION)] = VERSION
    title: str
    part: int
    part_name: str
    fingerprint: str
    takes: Annotated[tuple[Rehearsal, ...], Field(min_length=1, max_length=MOST_TAKES)]

    def part_in(self, score: Score) -> Part:
        """The part that was rehearsed. Only its notes must be the same: marks and other parts may be edited."""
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
            "Give the same --split-staves, --repeats and --movement as then, or rehearse again."
        )


def fingerprint_of(part: Part) -> str:
    notes = sorted({(round(note.place_quarters * 96), note.pitch) for note in part.notes if note.principal})
    return hashlib.sha256(json.dumps(notes).encode()).hexdigest()[:16]


def save_plan(plan: Plan, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(plan.model_dump(mode="json")) + "\n", encoding="utf-8")


def load_plan(path: Path, score: Score) -> Plan:
    with naming(path):
        plan = _parse(read_bytes(path, _PLAN_BYTES))
        return plan.model_copy(update={"part": plan.part_in(score).number})


def _parse(data: bytes) -> Plan:
    try:
        stored = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError("this is not a plan, or it is cut short. Make one with `ripieno rehearse`.") from error
    if not isinstance(stored, dict) or stored.get("format") != "ripieno-plan":
        raise InputError("this is not a plan. Make one with `ripieno rehearse`.")
    if isinstance(stored.get("version"), int) and stored["version"] > VERSION:
        raise InputError("this plan was made by a newer Ripieno. Update Ripieno to use it.")
    try:
        return Plan.model_validate(stored)
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"]))
        raise InputError(f"this plan is damaged at {where}: {fault['msg']}. Rehearse again.") from error
