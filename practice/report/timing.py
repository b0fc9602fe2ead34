"""The timing of a take: its stops, its tempo, and where it was early or late.

The pace of an interval is its played seconds over its planned seconds. An interval is due to last its planned
seconds times the median pace around it, and one that lasts far longer is a stop. A bar is off the tempo if its pace
differs from the median of the bars around. Lateness is in seconds, against the ensemble's note at the same place
or, for a player alone, against a line through their own neighbouring onsets. The rules are this project's own.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import linear_regression, median
from typing import NamedTuple

from agents.tempo_map import TempoMap
from practice.report.beam_search import Expectation, written_place
from practice.report.model import Findings, Point, Stop, TimedOnset
from practice.report.settings import TimingMarkSettings
from practice.report.take_notes import around
from scores.model import NEAR_QUARTERS, Score
from shared_state.messages.sounds import NoteOn


def waits(
    run: Sequence[TimedOnset], tempo_map: TempoMap, settings: TimingMarkSettings, in_silence: bool
) -> Iterator[Stop]:
    """The stops within a run: notes that came far later than the local tempo explains, with no fermata before them.

    A note that is held on, with no more than a breath after it, is no stop if it may end a phrase. With `in_silence`,
    as for audio, any note may. On keys it must be a long one, since a learner holds a key while seeking the next.
    """
    for step in _timed_steps(run, tempo_map, settings):
        before, after = step.before, step.after
        late = step.lost_seconds > max(settings.stop_seconds, settings.stop_share * step.due_seconds)
        fermata = tempo_map.hold_within(before.place_quarters, after.place_quarters)
        if late and not fermata and not _is_held(step, settings, in_silence):
            yield Stop(
                "waited",
                before.place_quarters,
                after.place_quarters,
                step.lost_seconds,
                (before.seconds, after.seconds),
            )


def held_ends(
    run: Sequence[TimedOnset], tempo_map: TempoMap, settings: TimingMarkSettings, in_silence: bool
) -> Iterator[TimedOnset]:
    """The onsets that follow a phrase end which the player held, though the score has no fermata there."""
    return (step.after for step in _timed_steps(run, tempo_map, settings) if _is_held(step, settings, in_silence))


class _TimedStep(NamedTuple):
    before: TimedOnset
    after: TimedOnset
    due_seconds: float
    lost_seconds: float
    is_long: bool


def _timed_steps(run: Sequence[TimedOnset], tempo_map: TempoMap, settings: TimingMarkSettings) -> Iterator[_TimedStep]:
    if len(run) < settings.fewest_onsets:
        return
    planned = [tempo_map.seconds(b.place_quarters) - tempo_map.seconds(a.place_quarters) for a, b in pairwise(run)]
    paces = [(b.seconds - a.seconds) / seconds for (a, b), seconds in zip(pairwise(run), planned, strict=True)]
    for index, (before, after) in enumerate(pairwise(run)):
        due_seconds = planned[index] * median(around(paces, index, settings.pace_onsets))
        is_long = planned[index] > settings.long_note_ratio * median(around(planned, index, settings.pace_onsets))
        yield _TimedStep(before, after, due_seconds, after.seconds - before.seconds - due_seconds, is_long)


def _is_held(step: _TimedStep, settings: TimingMarkSettings, in_silence: bool) -> bool:
    longer = step.lost_seconds > max(settings.held_end_seconds, settings.held_end_share * step.due_seconds)
    may_end_phrase = in_silence or (step.is_long and step.lost_seconds < settings.long_note_ratio * step.due_seconds)
    return longer and may_end_phrase and step.after.silence_seconds <= settings.breath_seconds


def leaps(
    score: Score,
    expected: Expectation,
    run: Sequence[TimedOnset],
    place_quarters: float,
    seconds: float,
    settings: TimingMarkSettings,
) -> Iterator[Stop]:
    """The restart or skip from the end of `run` to a note played at this place and time.

    There is none if the player finished the bar and went back in time, as in practising a loop.
    """
    last = run[-1]
    back = written_place(score, place_quarters) <= written_place(score, last.place_quarters)
    barline = score.bar_at(last.place_quarters).end_quarters
    bar_finished = not any(last.place_quarters < place < barline - NEAR_QUARTERS for place in expected.places_quarters)
    if not (back and bar_finished and _in_time(score, expected.tempo_map, run, place_quarters, seconds, settings)):
        yield Stop(
            "went back" if back else "skipped",
            last.place_quarters,
            place_quarters,
            seconds - last.seconds,
            (last.seconds, seconds),
        )


def _in_time(
    score: Score,
    tempo_map: TempoMap,
    run: Sequence[TimedOnset],
    place_quarters: float,
    seconds: float,
    settings: TimingMarkSettings,
) -> bool:
    """Whether the bar that the player leapt to began just as the last bar of `run` ended."""
    if len(run) < settings.fewest_onsets:
        return False
    first, last = run[-min(len(run), settings.pace_onsets)], run[-1]
    pace = (last.seconds - first.seconds) / (
        tempo_map.seconds(last.place_quarters) - tempo_map.seconds(first.place_quarters)
    )
    to_barline = tempo_map.seconds(score.bar_at(last.place_quarters).end_quarters) - tempo_map.seconds(
        last.place_quarters
    )
    from_barline = tempo_map.seconds(place_quarters) - tempo_map.seconds(score.bar_at(place_quarters).start_quarters)
    return abs(seconds - last.seconds - pace * (to_barline + from_barline)) < 2 * settings.off_beat_seconds


OnsetPair = tuple[TimedOnset, TimedOnset]
"""Two onsets that were played one after the other."""


class TimingAnalysis:
    """The tempo and lateness of a take. `plan` is the tempo that the player intends: as written, or as rehearsed."""

    def __init__(
        self, score: Score, findings: Findings, plan: TempoMap, ensemble: Sequence[NoteOn], settings: TimingMarkSettings
    ) -> None:
        self._score, self._plan, self._settings = score, plan, settings
        self._stretches = list(_unbroken_stretches(findings, plan, settings))
        self.steps = [step for stretch in self._stretches for step in pairwise(stretch)]
        """Each onset with the next, except across a stop, a fermata or a long rest."""
        self.bpm = _bpm(self.steps)
        onsets = [onset for onset in findings.onsets if onset not in findings.after_holds]
        together = _against_ensemble(score, onsets, ensemble, settings)
        self.with_ensemble = bool(together)
        self.lateness = together or list(self._against_own_beat())
        """The place of each onset, and the seconds by which it was late."""

    def drift(self) -> tuple[float, float] | None:
        """The tempo of the first and the last third in quarters a minute, if it changed more than was planned."""
        third = len(self.steps) // 3
        opening, ending = self.steps[:third], self.steps[-third:]
        if third < self._settings.pace_onsets or not (first := _bpm(opening)) or not (last := _bpm(ending)):
            return None
        paces = sorted([self._pace(opening), self._pace(ending)])
        return (first, last) if paces[1] > paces[0] * (1 + self._settings.off_tempo_share) else None

    def problems(self) -> Iterator[tuple[int, str]]:
        """The number of each written bar that was "early", "late", "uneven", "fast" or "slow", with that word."""
        closing = self._score.bars[-1].number - 1  # the last two bars are spared, since anyone may slow down there
        return ((bar, name) for bar, name in (*self._off_beat(), *self._off_tempo()) if bar < closing)

    def _planned_seconds(self, start: TimedOnset, end: TimedOnset) -> float:
        return self._plan.seconds(end.place_quarters) - self._plan.seconds(start.place_quarters)

    def _pace(self, steps: Sequence[OnsetPair]) -> float:
        return sum(b.seconds - a.seconds for a, b in steps) / sum(self._planned_seconds(*step) for step in steps)

    def _against_own_beat(self) -> Iterator[Point]:
        """Each onset's lateness against a straight line through the two onsets before it and the two after."""
        for stretch in self._stretches:
            for index in range(2, len(stretch) - 2):
                onset, others = stretch[index], [*stretch[index - 2 : index], *stretch[index + 1 : index + 3]]
                planned = [self._planned_seconds(onset, other) for other in others]
                beat = linear_regression(planned, [other.seconds for other in others])
                yield onset.place_quarters, onset.seconds - beat.intercept

    def _off_beat(self) -> Iterator[tuple[int, str]]:
        """Bars that are out of time. Single notes are not named, since one late note makes its neighbours look
        early."""
        bars = defaultdict(list)
        for place, late in self.lateness:
            bars[self._score.bar_at(place).number].append(late)
        allowed = max(self._settings.off_beat_seconds, self._settings.off_beat_quarters * 60 / (self.bpm or 120))
        for bar, lateness in bars.items():
            if self.with_ensemble and abs(median(lateness)) > allowed:
                yield bar, "late" if median(lateness) > 0 else "early"
            elif sum(abs(late) > allowed for late in lateness) >= max(2, len(lateness) * self._settings.uneven_share):
                yield bar, "uneven"

    def _off_tempo(self) -> Iterator[tuple[int, str]]:
        bars = defaultdict(list)
        for step in self.steps:
            bars[self._score.bar_at(step[0].place_quarters).number].append(step)
        numbers = sorted(bar for bar, steps in bars.items() if self._fill_half_a_bar(steps))
        paces = [self._pace(bars[bar]) for bar in numbers]
        for index, (bar, pace) in enumerate(zip(numbers, paces, strict=True)):
            usual = median(around(paces, index, self._settings.pace_bars))
            if max(pace, usual) > min(pace, usual) * (1 + self._settings.off_tempo_share):
                yield bar, "slow" if pace > usual else "fast"

    def _fill_half_a_bar(self, steps: Sequence[OnsetPair]) -> bool:
        quarters = sum(after.place_quarters - before.place_quarters for before, after in steps)
        return quarters >= self._score.bar_at(steps[0][0].place_quarters).full_quarters / 2


def _unbroken_stretches(
    findings: Findings, tempo_map: TempoMap, settings: TimingMarkSettings
) -> Iterator[list[TimedOnset]]:
    """The runs, cut at every wait, fermata, held phrase end and long rest, so that each piece has a tempo."""
    waited = {(stop.place_quarters, stop.resumed_quarters) for stop in findings.stops}
    for run in findings.runs:
        stretch = [run[0]]
        for before, after in pairwise(run):
            span = before.place_quarters, after.place_quarters
            held = after in findings.after_holds or tempo_map.hold_within(*span)
            if span in waited or held or span[1] - span[0] > settings.long_rest_quarters:
                yield stretch
                stretch = []
            stretch.append(after)
        yield stretch


def _bpm(steps: Sequence[OnsetPair]) -> float | None:
    seconds = sum(after.seconds - before.seconds for before, after in steps)
    quarters = sum(after.place_quarters - before.place_quarters for before, after in steps)
    return 60 * quarters / seconds if seconds > 0 else None


def _against_ensemble(
    score: Score, onsets: Sequence[TimedOnset], ensemble: Sequence[NoteOn], settings: TimingMarkSettings
) -> list[Point]:
    """The lateness at each onset shared with the ensemble, less the median, which may be the input's delay."""
    times = defaultdict(list)
    for note in ensemble:
        if not note.decorative:
            times[written_place(score, note.place_quarters)].append(note.time)
    lateness = []
    for onset in onsets:
        gaps = [onset.seconds - time for time in times.get(written_place(score, onset.place_quarters), ())]
        if near := [gap for gap in gaps if abs(gap) < settings.same_pass_seconds]:
            lateness.append((onset.place_quarters, median(near)))
    if len(lateness) < settings.fewest_onsets:
        return []
    delay = median(late for _, late in lateness)
    return [(place, late - delay) for place, late in lateness]
