"""The microphone's follower: how many onsets it finds, and whether it is sure of the right music only.

python -m benchmarks.fit hearing CASES --only fit --fields rise_needed wrong_cost

Each run follows half an hour of sound, so search a few fields or groups at a time.
"""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from agents.following.audio.follower import AudioFollower
from agents.following.audio.settings import AudioSettings
from benchmarks.fit.core import FitCase, Model
from benchmarks.fit.recorded import recorded_cases, score_of
from benchmarks.fit.takes import LabelledTake
from benchmarks.scoring import Case, Row, arrival_errors
from bridge.takes import open_take
from scores.loading import load_score
from shared_state.messages.gestures import Gesture

GROUPS = ["audio", "audio-key", "audio-room", "audio-restart", "singers", "audio-chords", "audio-fast"]
GROUPS += ["audio-ensemble", "class-phones", "vibrato", "silent-pupil", "other-sounds"]
GRID = {
    "range_db": [28.0, 34.0, 42.0],
    "shape_weight": [3.0, 5.0, 8.0],
    "rise_weight": [0.8, 1.1, 1.5],
    "rise_needed": [0.015, 0.025, 0.05],
    "tongue_noise": [1.6, 2.0, 2.5],
    "tongue_rise": [2.0, 3.0],
    "contour_weight": [0.3, 0.5, 0.8],
    "capture": [0.4, 0.7, 1.0],
    "wrong_cost": [0.2, 0.4, 0.6],
    "soft_onset": [0.001, 0.01, 0.1],
    "soft_repeat": [0.03, 0.1, 0.3],
    "skip": [0.007, 0.02],
    "length_spread": [0.08, 0.11, 0.2],
    "free": [0.05, 0.09, 0.18],
    "hold": [0.02, 0.05],
    "far_cost": [0.0, 0.7, 1.5],
    "tail_seconds": [0.25, 0.45],
    "rise_share": [0.0, 0.1, 0.2],
    "key_change": [0.01, 0.03],
    "step_sure": [0.4, 0.5, 0.6],
    "presence_db": [2.0, 3.0, 5.0],
}
START = AudioSettings(rise_weight=0.8, rise_share=0.0, length_spread=0.2, free=0.18, far_cost=0.0, step_sure=0.6)
RULES = {"contour": {"contour_weight": 0.0}, "loose notes": {"capture": 0.0}, "stale sound": {"stale": 1.0}}
RULES["tongues"] = {"tongue_rise": 0.0}


@dataclass
class SoundCase:
    """Loaded when it is first measured. A take without the part has no onsets."""

    folder: Path

    @cached_property
    def loaded(self) -> tuple[LabelledTake, list[Gesture]]:
        about = json.loads((self.folder / "case.json").read_text(encoding="utf-8"))
        part = min(map(int, about["takes"]))
        frames = list(open_take(self.folder / about["takes"][str(part)]).gestures())
        if about.get("absent"):
            return LabelledTake(load_score(self.folder / about["score"]), part, [], []), frames
        case = Case(self.folder)
        score = score_of(case).merged(tuple(map(int, about.get("seat", str(part)).split("+"))))
        return LabelledTake(score, part, [], case.onsets), frames


def measure(settings: AudioSettings, case: FitCase) -> Counter[str]:
    take, frames = case.data.loaded
    follower = AudioFollower(take.score, take.part, "take", take.tempo_map, settings)
    heard = [note for frame in frames for note in follower.hear(frame)]
    errors = arrival_errors(take, [Row(note.time, take.written(note.place_quarters), 0.0) for note in heard])
    return Counter(
        onsets=len(errors),
        found100=sum(error <= 0.1 + 1e-6 for error in errors),
        found300=sum(error <= 0.3 + 1e-6 for error in errors),
        notes=len(heard),
        sure=sum(note.confidence >= 0.5 for note in heard),
    )


def figures(tallies: Sequence[Counter[str]]) -> dict[str, float]:
    total = sum(tallies, Counter())
    found = {name: 100 * total[name] / total["onsets"] for name in ("found100", "found300") if total["onsets"]}
    return {**found, "sure": 100 * total["sure"] / max(1, total["notes"])}


def loss(tallies: Sequence[Counter[str]]) -> float:
    share = figures(tallies)
    if "found100" not in share:
        return share["sure"]
    return 200 - share["found100"] - share["found300"] + (100 - share["sure"]) / 4


def model(root: Path) -> Model[AudioSettings, Counter[str]]:
    cases = recorded_cases(root, GROUPS, SoundCase)
    # These were cut from several collections, so they would join all the others into one fold.
    cases = [replace(case, test_only=case.group == "other-sounds") for case in cases]
    return Model(AudioSettings(), START, GRID, cases, measure, figures, loss, least_gain=0.3, rules=RULES)
