"""The findings counted bar by bar, as the `Verdict` that is kept with a run."""

from collections import Counter, defaultdict
from dataclasses import asdict
from itertools import groupby, pairwise
from statistics import median

from practice.report.model import FAULTS, Figures, Findings, Passage
from practice.verdict import Advice, BarPass, BarScore, Verdict
from scores.lookup import bars_label
from scores.model import NEAR_QUARTERS, Part, Score
from scores.units import fold_octave

_SLACK_SECONDS = 0.05  # a chord's notes are marked at their own times, and its onset has only one


def verdict_of(
    score: Score, part: Part, findings: Findings, figures: Figures, summary: str, passages: tuple[Passage, ...]
) -> Verdict:
    if not findings.followed:
        return Verdict(summary=summary)
    passes = _passes(score, findings)
    labels, right, faults = {bar.number: bar.label for bar in score.bars}, Counter[int](), Counter[int]()
    for each in passes if findings.marks else ():
        right[each.bar] += each.right
        faults[each.bar] += each.faults + each.stops
    numbers = [each.bar for each in passes]
    return Verdict(
        summary=summary,
        right_percent=figures.right_percent,
        bpm=figures.bpm,
        stops=figures.stops,
        played=bars_label(score, min(numbers), max(numbers)),
        key_semitones=round(fold_octave(median(key for _, key in findings.keys)), 2) if findings.keys else 0.0,
        passages=tuple(Advice(**asdict(passage)) for passage in passages),
        bars=tuple(BarScore(bar, labels[bar], right[bar], faults[bar]) for bar in sorted(set(numbers))),
        passes=tuple(passes),
        resting_bars=frozenset(labels) - {score.bar_at(note.place_quarters).number for note in part.notes},
        onsets=tuple(tuple((round(each.seconds, 3), each.place_quarters) for each in run) for run in findings.runs),
    )


def _passes(score: Score, findings: Findings) -> list[BarPass]:
    """A new pass begins with each new bar, and wherever the player goes back."""
    notes = [(mark.place_quarters, mark.seconds, mark.verdict) for mark in findings.marks] or [
        (onset.place_quarters, onset.seconds, "right") for onset in findings.onsets
    ]
    steps = {before.seconds: (before, after) for run in findings.runs for before, after in pairwise(run)}
    turns, turn = [], 0
    for (before, _, _), (place, _, verdict) in pairwise([notes[0], *notes]):
        turn += verdict != "extra" and place < before - NEAR_QUARTERS
        turns.append((turn, score.bar_index(place)))
    stop_times = defaultdict(list)
    for stop in findings.stops:
        stop_times[score.bar_index(stop.blamed_quarters)].append(stop.blamed_seconds)
    passes = []
    for (_, index), group in groupby(zip(turns, notes, strict=True), key=lambda pair: pair[0]):
        own = [note for _, note in group]
        counts = Counter(verdict for _, _, verdict in own)
        start, end = min(seconds for _, seconds, _ in own), max(seconds for _, seconds, _ in own)
        timed = [step for seconds, step in steps.items() if start - _SLACK_SECONDS <= seconds <= end + _SLACK_SECONDS]
        seconds = sum(after.seconds - before.seconds for before, after in timed)
        quarters = sum(after.place_quarters - before.place_quarters for before, after in timed)
        passes.append(
            BarPass(
                bar=score.bars[index].number,
                right=counts["right"],
                faults=sum(counts[fault] for fault in FAULTS),
                unsure=counts["unsure"],
                stops=sum(start - _SLACK_SECONDS <= time <= end + _SLACK_SECONDS for time in stop_times[index]),
                bpm=round(60 * quarters / seconds, 1) if seconds > 0 else None,
            )
        )
    return passes
