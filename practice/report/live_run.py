"""Judging a take that was played with the orchestra, whose record tells what the take alone cannot.

A tap has no pitch, so only the live follower knows which note it stood for. A passage that the piece has twice sounds
the same both times. And going back or ahead because the orchestra was sent there is no fault.
"""

from dataclasses import replace
from itertools import groupby, pairwise

from bridge.recording.accompaniment import Accompaniment
from bridge.takes import Take
from practice.journey import SURE
from practice.report.beam_search import Expectation
from practice.report.judge import judge, tapped
from practice.report.model import Findings
from practice.report.settings import ReportSettings
from scores.model import NEAR_QUARTERS, Score
from shared_state.messages.heard import Heard

JUMP_SLACK_SECONDS = 1.0  # a player may play on for this long after a pause, or come round a loop so much early


def judge_live_run(
    score: Score, part_number: int, take: Take, accompaniment: Accompaniment, settings: ReportSettings
) -> Findings:
    times = [jump.time for jump in accompaniment.jumps[1:]]  # the first is the run's beginning
    if take.source == "tap":
        findings = tapped(_with_leaps(accompaniment.heard), Expectation(score, score.part(part_number)), settings)
    else:
        findings = judge(_within_reach(score, part_number, accompaniment), part_number, take, settings=settings)

    def is_directed(left_seconds: float, resumed_seconds: float) -> bool:
        return any(left_seconds - JUMP_SLACK_SECONDS < time < resumed_seconds + JUMP_SLACK_SECONDS for time in times)

    directed = [stop for stop in findings.stops if is_directed(*stop.between_seconds)]
    breaks = [stop.between_seconds[1] for stop in directed]
    runs = [
        tuple(onsets)
        for run in findings.runs
        for _, onsets in groupby(run, key=lambda onset: sum(onset.seconds >= time for time in breaks))
    ]
    passed_over = [
        (before.place_quarters, jump.place_quarters)
        for jump in accompaniment.jumps[1:]
        for before, after in pairwise(findings.onsets)
        if before.seconds < jump.time <= after.seconds
    ]
    marks = (
        mark
        for mark in findings.marks
        if mark.verdict != "missed" or not any(left < mark.place_quarters < sent for left, sent in passed_over)
    )
    stops = (stop for stop in findings.stops if stop not in directed)
    return replace(findings, marks=tuple(marks), runs=tuple(runs), stops=tuple(stops))


def _with_leaps(heard: list[Heard]) -> list[Heard]:
    """To the follower, the first note after a loop's turn is only the next one."""
    return [
        note.model_copy(update={"move": "leap"})
        if note.move == "step" and note.place_quarters <= before.place_quarters
        else note
        for before, note in zip(heard[:1] + heard, heard, strict=False)
    ]


def _within_reach(score: Score, part_number: int, accompaniment: Accompaniment) -> Score:
    """The score in which the part has only the bars that the orchestra, or the player, went through."""
    bars = [score.bar_at(note.place_quarters) for note in accompaniment.heard if note.confidence >= SURE]
    jumps, part = accompaniment.jumps, score.part(part_number)
    start = min([*(jump.place_quarters for jump in jumps), *(bar.start_quarters for bar in bars)], default=0.0)
    ends = [*(jump.limit_quarters or score.end_quarters for jump in jumps), *(bar.end_quarters for bar in bars)]
    end = max(ends, default=score.end_quarters)
    notes = tuple(note for note in part.notes if start <= note.place_quarters + NEAR_QUARTERS < end)
    if not notes or len(notes) == len(part.notes):
        return score
    return replace(score, parts=tuple(replace(each, notes=notes) if each is part else each for each in score.parts))
