"""Groove projects: a take and a pattern stored together in JSON, with named candidate settings."""

import json
from base64 import b64decode, b64encode
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator

from bridge.takes import open_take
from practice.groove.feel import Rendition, TakeFeel, apply_feel, feel_of
from practice.groove.pattern import MetricContext, Pattern, has_triplets, parse_pattern
from practice.groove.settings import GrooveSettings
from practice.played_notes import PlayedNote, played_notes
from practice.stored import StoredModel, parse_stored
from scores.errors import InputError, naming
from scores.files import read_bytes, replacing
from scores.interpretation import Groove
from scores.limits import MEGABYTE, check_length, check_limit
from scores.model import NEAR_QUARTERS, Score

VERSION = 1
LONGEST_TAKE_SECONDS = 1200
MOST_TAKE_NOTES = 20_000
_PATTERN_BYTES = 2 * MEGABYTE
_PROJECT_BYTES = 10 * MEGABYTE


class Candidate(StoredModel):
    name: Annotated[str, Field(min_length=1, max_length=100)]
    comment: Annotated[str, Field(max_length=1000)] = ""
    settings: GrooveSettings = GrooveSettings()


class Project(StoredModel):
    """Holds the take's notes and the pattern's bytes, so it still opens when their files have gone."""

    format: Literal["ripieno-groove"] = "ripieno-groove"
    version: int = VERSION
    candidates: tuple[Candidate, ...] = ()
    """The last is the one most recently kept."""
    take_name: str
    take: Annotated[tuple[PlayedNote, ...], Field(max_length=MOST_TAKE_NOTES)]
    pattern_name: str
    pattern_base64: str

    @field_validator("take")
    @classmethod
    def _playable(cls, take: tuple[PlayedNote, ...]) -> tuple[PlayedNote, ...]:
        for note in take:
            timely = 0 <= note.onset_seconds <= note.end_seconds <= 2 * LONGEST_TAKE_SECONDS
            if not (timely and 0 <= note.pitch <= 127 and 0 <= note.velocity <= 127):
                raise ValueError("a note is out of range")
        return tuple(sorted(take, key=lambda note: note.onset_seconds))

    @property
    def pattern(self) -> Pattern:
        return _decode_pattern(self.pattern_base64)

    def feel(self, settings: GrooveSettings) -> TakeFeel:
        with naming(self.take_name):
            return feel_of(self.take, settings.listening, self.pattern.metric)

    def result(self, settings: GrooveSettings) -> Rendition:
        feel = self.feel(settings)
        with naming(self.pattern_name):
            return apply_feel(feel, self.pattern, settings)

    def for_agents(self, settings: GrooveSettings, score: Score) -> Groove:
        return self.feel(settings).for_agents(settings, _first_downbeat(score))

    def settings(self, name: str | None = None) -> GrooveSettings:
        """The settings of the candidate with this name, or of the latest candidate."""
        if name is None:
            return self.candidates[-1].settings if self.candidates else GrooveSettings()
        for candidate in self.candidates:
            if candidate.name == name:
                return candidate.settings
        choices = ", ".join(candidate.name for candidate in self.candidates) or "it has none yet"
        raise InputError(f"the project has no candidate named {name!r}. Choose one of its own: {choices}.")

    def keeping(self, *candidates: Candidate) -> Self:
        """A copy with these candidates added. Each replaces any that has its name."""
        others = self.without(*(candidate.name for candidate in candidates)).candidates
        return self.model_copy(update={"candidates": (*others, *candidates)})

    def without(self, *names: str) -> Self:
        return self.model_copy(update={"candidates": tuple(old for old in self.candidates if old.name not in names)})

    def with_pattern(self, path: Path) -> Self:
        return self.model_copy(update={"pattern_name": path.name, "pattern_base64": _read_pattern(path)})

    def save(self, path: Path) -> None:
        with replacing(path) as scratch:
            scratch.write_text(json.dumps(self.model_dump(mode="json"), indent=1) + "\n", encoding="utf-8")


def new_project(take: Path, pattern: Path) -> Project:
    pattern_base64 = _read_pattern(pattern)
    return Project(take_name=take.name, take=_read_take(take), pattern_name=pattern.name, pattern_base64=pattern_base64)


def is_project(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def open_project(path: Path) -> Project:
    with naming(path):
        project = parse_stored(read_bytes(path, _PROJECT_BYTES), Project, "groove project", "ripieno groove --save")
        try:
            _decode_pattern(project.pattern_base64)
        except ValueError as error:
            raise InputError("this groove project is damaged at its pattern. Save it again.") from error
        return project


def load_groove(path: Path, score: Score, candidate: str | None = None) -> Groove:
    """The feel of a take, or of a project's candidate, for the agents that play this score."""
    whole, downbeat_quarters = score.bars[min(1, len(score.bars) - 1)], _first_downbeat(score)
    if is_project(path):
        project = open_project(path)
        return project.for_agents(project.settings(candidate), score)
    if candidate is not None:
        raise InputError(f"{path}: a take has no candidates. Give a groove project, or leave the candidate out.")
    triplets = has_triplets(note.place_quarters - downbeat_quarters for part in score.parts for note in part.notes)
    notes, settings = _read_take(path), GrooveSettings()
    with naming(path):
        feel = feel_of(notes, settings.listening, MetricContext(score.tempos[0].bpm, whole.full_quarters, triplets))
    return feel.for_agents(settings, downbeat_quarters)


def _first_downbeat(score: Score) -> float:
    opening = score.bars[0]
    return opening.length_quarters if opening.length_quarters < opening.full_quarters - NEAR_QUARTERS else 0.0


def _read_take(path: Path) -> tuple[PlayedNote, ...]:
    take = open_take(path)
    with naming(path):
        check_length(take.seconds, LONGEST_TAKE_SECONDS)
    notes = tuple(played_notes(take.gestures()))
    with naming(path):
        check_limit(len(notes), MOST_TAKE_NOTES, "notes")
    return notes


def _read_pattern(path: Path) -> str:
    with naming(path):
        encoded = b64encode(read_bytes(path, _PATTERN_BYTES)).decode()
        _decode_pattern(encoded)
    return encoded


@lru_cache(maxsize=4)
def _decode_pattern(encoded: str) -> Pattern:
    return parse_pattern(b64decode(encoded))
