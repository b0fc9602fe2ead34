"""What went amiss in each written bar, and the passages that would repay practice most."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from practice.report.model import Findings, Passage
from practice.report.showing.wording import bars_label
from scores.model import Score
from scores.text import counted

_PASSAGES = 3
_LONGEST_BARS = 4
_LEAST_WEIGHT = 0.5
_CARRIED_ON = 0.7  # a bar with this share of a passage's mean weight belongs to it
_REASONS = 3  # more than these is a list, and no advice


class _Kind(NamedTuple):
    weight: float
    """In wrong notes. A stop breaks the music more than any note does."""
    words: str
    advice: str
    counted: bool = True


_KINDS = {
    "stop": _Kind(2.5, "stop", "Take it slowly enough to keep going."),
    "wrong": _Kind(1.0, "wrong note", "Check the marked notes, then take it slowly."),
    "missed": _Kind(0.8, "missed note", "Take it slowly, and listen for every note."),
    "extra": _Kind(0.6, "extra note", "Take it slowly, and keep to what is written."),
    "sharp": _Kind(0.5, "sharp note", "Hear each marked note in your head first."),
    "flat": _Kind(0.5, "flat note", "Hear each marked note in your head first."),
    "uneven": _Kind(0.6, "uneven rhythm", "Count aloud, or use the click.", counted=False),
    "early": _Kind(0.6, "ahead of the ensemble", "Listen to the other parts.", counted=False),
    "late": _Kind(0.6, "behind the ensemble", "Listen to the other parts.", counted=False),
    "fast": _Kind(0.3, "faster than the bars around", "Unless you meant it, use the click.", counted=False),
    "slow": _Kind(0.3, "slower than the bars around", "Unless you meant it, use the click.", counted=False),
    "unsure": _Kind(0.0, "unjudged note", ""),
}

Troubles = dict[int, Counter[str]]
"""By written bar."""


def troubles_of(score: Score, findings: Findings, of_timing: Iterable[tuple[int, str]]) -> Troubles:
    troubles: Troubles = defaultdict(Counter)
    for place, kind in _at_notes(findings):
        troubles[score.bar_at(place).number][kind] += 1
    for number, kind in of_timing:
        troubles[number][kind] += 1
    return dict(sorted(troubles.items()))


def _at_notes(findings: Findings) -> Iterator[tuple[float, str]]:
    for mark in findings.marks:
        if mark.verdict != "right":
            yield mark.place_quarters, mark.verdict
        elif mark.out_of_tune:
            yield mark.place_quarters, "sharp" if mark.off_semitones > 0 else "flat"
    for stop in findings.stops:
        yield stop.trouble_quarters, "stop"


def describe(troubles: Counter[str]) -> str:
    kinds = [(kind, troubles[name]) for name, kind in _KINDS.items() if troubles[name]]
    return ", ".join(counted(count, kind.words) if kind.counted else kind.words for kind, count in kinds)


def passages_of(score: Score, findings: Findings, troubles: Troubles) -> list[Passage]:
    """The worst first. Each is two bars, or up to four if the trouble goes on."""
    weights = {bar: sum(_KINDS[name].weight * count for name, count in own.items()) for bar, own in troubles.items()}
    free = {score.bar_at(moment.place_quarters).number for moment in findings.moments} | set(troubles)
    passages: list[Passage] = []
    while len(passages) < _PASSAGES and (bars := _worst(weights, free)):
        free -= set(bars)
        together = sum((troubles.get(bar, Counter()) for bar in bars), Counter[str]())
        passages.append(Passage(bars[0], bars[-1], bars_label(score, bars[0], bars[-1]), _why(together)))
    return passages


def _why(troubles: Counter[str]) -> str:
    for one, opposite in (("fast", "slow"), ("early", "late")):
        if troubles[one] and troubles[opposite]:
            troubles["uneven"] += troubles.pop(one) + troubles.pop(opposite)
    names = sorted(troubles, key=lambda name: -_KINDS[name].weight * troubles[name])[:_REASONS]
    reasons = describe(Counter({name: troubles[name] for name in names if _KINDS[name].weight}))
    return f"{reasons.capitalize()}. {_KINDS[names[0]].advice}"


def _worst(weights: dict[int, float], free: set[int]) -> list[int]:
    def weight(bars: Sequence[int]) -> float:
        return round(sum(weights.get(bar, 0.0) for bar in bars), 3)

    # Among equals, the earlier pair has a bar to lead into the trouble.
    bars = max(([bar, bar + 1] if bar + 1 in free else [bar] for bar in sorted(free)), key=weight, default=[])
    if weight(bars) < _LEAST_WEIGHT:
        return []
    while len(bars) < _LONGEST_BARS:
        beside = max(([bar] for bar in (bars[0] - 1, bars[-1] + 1) if bar in free), key=weight, default=[])
        if weight(beside) < _CARRIED_ON * weight(bars) / len(bars):
            break
        bars = sorted(bars + beside)
    return bars
