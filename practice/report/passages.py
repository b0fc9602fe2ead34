"""The problems of each written bar, and the passages that would repay practice most.

A bar's weight is the sum of the weights of its problems, in wrong notes. Passages are chosen greedily: the heaviest
pair of bars not yet taken, extended by each neighbour that is nearly as heavy as their mean.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from practice.report.model import Findings, Passage
from practice.report.settings import PassageSettings
from scores.lookup import bars_label
from scores.model import Score
from scores.text import counted


class _ProblemType(NamedTuple):
    words: str
    advice: str
    counted: bool = True
    """Whether it is told with a number, as in "2 wrong notes"."""


_PROBLEM_TYPES = {
    "stop": _ProblemType("stop", "Take it slowly enough to keep going."),
    "wrong": _ProblemType("wrong note", "Check the marked notes, then take it slowly."),
    "missed": _ProblemType("missed note", "Take it slowly, and listen for every note."),
    "extra": _ProblemType("extra note", "Take it slowly, and keep to what is written."),
    "sharp": _ProblemType("sharp note", "Hear each marked note in your head first."),
    "flat": _ProblemType("flat note", "Hear each marked note in your head first."),
    "uneven": _ProblemType("uneven rhythm", "Count aloud, or use the click.", counted=False),
    "early": _ProblemType("ahead of the ensemble", "Listen to the other parts.", counted=False),
    "late": _ProblemType("behind the ensemble", "Listen to the other parts.", counted=False),
    "fast": _ProblemType("faster than the bars around", "Unless you meant it, use the click.", counted=False),
    "slow": _ProblemType("slower than the bars around", "Unless you meant it, use the click.", counted=False),
    "unsure": _ProblemType("unjudged note", ""),
}

BarProblems = dict[int, Counter[str]]
"""For each written bar's number, how often each type of problem occurred in it."""


def problems_by_bar(score: Score, findings: Findings, of_timing: Iterable[tuple[int, str]]) -> BarProblems:
    problems: BarProblems = defaultdict(Counter)
    for place, kind in _at_notes(findings):
        problems[score.bar_at(place).number][kind] += 1
    for number, kind in of_timing:
        problems[number][kind] += 1
    return dict(sorted(problems.items()))


def _at_notes(findings: Findings) -> Iterator[tuple[float, str]]:
    for mark in findings.marks:
        if mark.verdict != "right":
            yield mark.place_quarters, mark.verdict
        elif mark.out_of_tune:
            yield mark.place_quarters, "sharp" if mark.off_semitones > 0 else "flat"
    for stop in findings.stops:
        yield stop.blamed_quarters, "stop"


def describe(problems: Counter[str]) -> str:
    """The problems in words, such as "1 stop, 2 wrong notes"."""
    kinds = [(kind, problems[name]) for name, kind in _PROBLEM_TYPES.items() if problems[name]]
    return ", ".join(counted(count, kind.words) if kind.counted else kind.words for kind, count in kinds)


def passages_of(score: Score, findings: Findings, problems: BarProblems, settings: PassageSettings) -> list[Passage]:
    """The passages to practise, worst first."""
    type_weights = dict(settings.weights)
    weights = {bar: sum(type_weights[name] * count for name, count in own.items()) for bar, own in problems.items()}
    available = {score.bar_at(onset.place_quarters).number for onset in findings.onsets} | set(problems)
    passages: list[Passage] = []
    while len(passages) < settings.most_passages and (bars := _worst(weights, available, settings)):
        available -= set(bars)
        together = sum((problems.get(bar, Counter()) for bar in bars), Counter[str]())
        passages.append(Passage(bars[0], bars[-1], bars_label(score, bars[0], bars[-1]), _why(together, settings)))
    return passages


def _why(problems: Counter[str], settings: PassageSettings) -> str:
    """The weightiest problems, and advice on the first. Problems that contradict each other become "uneven"."""
    type_weights = dict(settings.weights)
    for one, opposite in (("fast", "slow"), ("early", "late")):
        if problems[one] and problems[opposite]:
            problems["uneven"] += problems.pop(one) + problems.pop(opposite)
    names = sorted(problems, key=lambda name: -type_weights[name] * problems[name])[: settings.most_reasons]
    reasons = describe(Counter({name: problems[name] for name in names if type_weights[name]}))
    return f"{reasons.capitalize()}. {_PROBLEM_TYPES[names[0]].advice}"


def _worst(weights: dict[int, float], available: set[int], settings: PassageSettings) -> list[int]:
    """The bars of the heaviest passage among those `available`, or none if it is too light to name."""

    def weight(bars: Sequence[int]) -> float:
        return round(sum(weights.get(bar, 0.0) for bar in bars), 3)

    # Of two equal pairs the earlier wins, so that a good bar leads into the bad one.
    bars = max(([bar, bar + 1] if bar + 1 in available else [bar] for bar in sorted(available)), key=weight, default=[])
    if weight(bars) < settings.least_weight:
        return []
    while len(bars) < settings.most_bars:
        beside = max(([bar] for bar in (bars[0] - 1, bars[-1] + 1) if bar in available), key=weight, default=[])
        if weight(beside) < settings.extension_share * weight(bars) / len(bars):
            break
        bars = sorted(bars + beside)
    return bars
