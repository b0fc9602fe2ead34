"""What went amiss in each written bar, and the passages that would repay practice most."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from agents.course import Course
from practice.report.model import FAULTS, Findings, Moment, Passage, Point
from practice.report.settings import SETTINGS
from practice.report.wording import bars_label, counted
from scores.model import Score

PASSAGES = 3
_LONGEST_BARS = 4
_LEAST_WEIGHT = 0.5

# How much each matters, in wrong notes, and its words. A stop breaks the music more than any note does.
_KINDS = {
    "stop": (2.5, "stop", "stops"),
    "wrong": (1.0, "wrong note", "wrong notes"),
    "missed": (0.8, "missed note", "missed notes"),
    "extra": (0.6, "extra note", "extra notes"),
    "sharp": (0.5, "note sharp", "notes sharp"),
    "flat": (0.5, "note flat", "notes flat"),
    "early": (0.25, "note early", "notes early"),
    "late": (0.25, "note late", "notes late"),
    "fast": (0.4, "bar faster than the rest", "bars faster than the rest"),
    "slow": (0.4, "bar slower than the rest", "bars slower than the rest"),
    "unsure": (0.0, "note not judged", "notes not judged"),
}

Troubles = dict[int, Counter[str]]
"""By written bar."""


def troubles_of(
    score: Score, findings: Findings, lateness: Sequence[Point], stretches: Sequence[Sequence[Moment]], plan: Course
) -> Troubles:
    found = [(mark.place_quarters, str(mark.verdict)) for mark in findings.marks if mark.verdict in (*FAULTS, "unsure")]
    found += [(m.place_quarters, "sharp" if m.off_semitones > 0 else "flat") for m in findings.marks if m.out_of_tune]
    # A player waits before what is hard, and goes back after it.
    found += [(s.resumed_quarters if s.kind == "waited" else s.place_quarters, "stop") for s in findings.stops]
    found += [
        (place, "late" if late > 0 else "early") for place, late in lateness if abs(late) > SETTINGS.off_beat_seconds
    ]
    troubles: Troubles = defaultdict(Counter)
    for place, kind in found:
        troubles[score.bar_at(place).number][kind] += 1
    for number, kind in _off_tempo(score, stretches, plan):
        troubles[number][kind] += 1
    return dict(sorted(troubles.items()))


def _off_tempo(score: Score, stretches: Sequence[Sequence[Moment]], plan: Course) -> list[tuple[int, str]]:
    spans: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)
    for before, after in (step for stretch in stretches for step in pairwise(stretch)):
        planned = plan.seconds(after.place_quarters) - plan.seconds(before.place_quarters)
        spans[score.bar_at(before.place_quarters).number].append((after.seconds - before.seconds, planned))
    paces = {bar: sum(played for played, _ in own) / sum(planned for _, planned in own) for bar, own in spans.items()}
    usual = median(paces.values()) if paces else 1.0
    closing = score.bars[-1].number - 1  # everyone may broaden the last two bars
    slow = [(bar, "slow") for bar, pace in paces.items() if pace > usual * (1 + SETTINGS.off_tempo) and bar < closing]
    return slow + [(bar, "fast") for bar, pace in paces.items() if pace * (1 + SETTINGS.off_tempo) < usual]


def describe(troubles: Counter[str]) -> str:
    return ", ".join(counted(troubles[kind], one, many) for kind, (_, one, many) in _KINDS.items() if troubles[kind])


def bar_words(troubles: Counter[str]) -> str:
    return describe(troubles).replace("1 bar ", "")


def passages_of(score: Score, findings: Findings, troubles: Troubles) -> list[Passage]:
    """The worst first. Each is two bars, or up to four if the trouble goes on."""
    weights = {bar: sum(_KINDS[kind][0] * count for kind, count in own.items()) for bar, own in troubles.items()}
    free = {score.bar_at(moment.place_quarters).number for moment in findings.moments} | set(troubles)
    passages: list[Passage] = []
    while len(passages) < PASSAGES and (bars := _worst(weights, free)):
        free -= set(bars)
        together = sum((troubles.get(bar, Counter()) for bar in bars), Counter[str]())
        del together["unsure"]
        passages.append(Passage(bars[0], bars[-1], bars_label(score, bars[0], bars[-1]), f"{describe(together)}."))
    return passages


def _worst(weights: dict[int, float], free: set[int]) -> list[int]:
    def weight(bars: Sequence[int]) -> float:
        return round(sum(weights.get(bar, 0.0) for bar in bars), 3)

    # Among equals, the earlier pair has a bar to lead into the trouble.
    bars = max(([bar, bar + 1] if bar + 1 in free else [bar] for bar in sorted(free)), key=weight, default=[])
    if weight(bars) < _LEAST_WEIGHT:
        return []
    while len(bars) < _LONGEST_BARS:
        beside = max((bar for bar in (bars[0] - 1, bars[-1] + 1) if bar in free), key=lambda b: weight([b]), default=0)
        if weight([beside]) < 0.7 * weight(bars) / len(bars):
            break
        bars = sorted([*bars, beside])
    return bars
