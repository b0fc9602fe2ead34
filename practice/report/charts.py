"""Tempo, loudness, timing and intonation, plotted along the written bars."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median

import numpy as np

from agents.tempo_map import TempoMap
from practice.plots import PlotLine, line_plot
from practice.report.model import Findings, Point, TimedOnset
from practice.report.timing import OnsetPair
from scores.interpretation import Landmark
from scores.model import PICKUP_LABEL, Score
from scores.units import velocity_db

_FEW_BARS = 8  # a take of up to this many bars is plotted beat by beat
_DRIFT_SEMITONES = 1.5  # a larger change of key was meant, and would dwarf the drift

CaptionedChart = tuple[str, str]
"""SVG, and a caption that says how to read it."""


class ReportCharts:
    """The charts of one take. Lines are averaged over cells of a bar or a beat, with all passes taken together."""

    def __init__(self, score: Score, findings: Findings, landmarks: Sequence[Landmark]) -> None:
        self._score, self._findings, self._landmarks = score, findings, landmarks
        played = {score.bar_at(onset.place_quarters).number for onset in findings.onsets}
        labels = {bar.number: bar.label for bar in score.bars if bar.label != PICKUP_LABEL}
        self._ticks = [(float(n), labels.get(n, "")) for n in range(min(played), max(played) + 1)]
        self._cells_per_bar = score.bars[-1].beats if len(played) <= _FEW_BARS else 1

    def tempo(self, steps: Sequence[OnsetPair]) -> CaptionedChart:
        written, planned = TempoMap(self._score), TempoMap(self._score, self._landmarks)

        lines = [PlotLine("You", self._bpms(steps, lambda onset: onset.seconds))]
        usual = _median_height(lines[0].points)
        as_written = self._bpms(steps, lambda onset: written.seconds(onset.place_quarters))
        words = "Higher is faster. Stops and fermatas are left out."
        if self._score.tempo_given:
            lines.append(PlotLine("The score", as_written))
        else:
            lines.append(
                PlotLine(
                    "The score, at your tempo", [(x, y * usual / _median_height(as_written)) for x, y in as_written]
                )
            )
            words += " The score has no metronome mark."
        if self._landmarks:
            lines.append(PlotLine("Your plan", self._bpms(steps, lambda onset: planned.seconds(onset.place_quarters))))
        return self._plot("Tempo", lines, "Quarter notes a minute", (0.8 * usual, 1.2 * usual), words)

    def loudness(self) -> CaptionedChart:
        onsets = [onset for onset in self._findings.onsets if math.isfinite(onset.level_db)]
        lines = [
            PlotLine("You", self._levels((onset.place_quarters, onset.level_db) for onset in onsets)),
            PlotLine("The score", self._levels((m.place_quarters, velocity_db(m.written_velocity)) for m in onsets)),
        ]
        if self._landmarks:
            places, ratios = zip(*((mark.offset_quarters, mark.loudness) for mark in self._landmarks), strict=True)
            planned = (
                (m.place_quarters, velocity_db(m.written_velocity * float(np.interp(m.place_quarters, places, ratios))))
                for m in onsets
            )
            lines.append(PlotLine("Your plan", self._levels(planned)))
        words = "Higher is louder. Each line is drawn around its own middle, so compare their shapes."
        return self._plot("Loudness", lines, "Softer or louder (dB)", (-6, 6), words)

    def timing(self, lateness: Sequence[Point], with_ensemble: bool) -> CaptionedChart:
        against = "the ensemble" if with_ensemble else "your own beat"
        late_ms = [(place, 1000 * seconds) for place, seconds in lateness]
        lines = [PlotLine("Each note", self._dots(late_ms), dots=True)]
        lines += [PlotLine("On average", self._means(late_ms))] if with_ensemble else []
        words = "Above 0 is later than you usually are, and below is earlier. Within 50 ms sounds in time."
        return self._plot(f"Early or late against {against}", lines, "Early or late (ms)", (-150, 150), words)

    def intonation(self, cents: Sequence[Point]) -> CaptionedChart:
        usual_key = median(key for _, key in self._findings.keys)
        drift = [
            (place, 100 * (key - usual_key))
            for place, key in self._findings.keys
            if abs(key - usual_key) < _DRIFT_SEMITONES
        ]
        lines = [
            PlotLine("Each note, in your key", self._dots(cents), dots=True),
            PlotLine("Drift of your key", self._means(drift)),
        ]
        words = "Above 0 is sharp, and below is flat. 100 cents are a semitone, and within 20 sounds in tune."
        return self._plot("Intonation", lines, "Flat or sharp (cents)", (-50, 50), words)

    def _plot(
        self, title: str, lines: list[PlotLine], y_label: str, y_span: tuple[float, float], words: str
    ) -> CaptionedChart:
        span = self._ticks[0][0], self._ticks[-1][0] + 1
        svg = line_plot(
            title, lines, "Bar", y_label, description=words, x_ticks=self._ticks, x_span=span, y_span=y_span
        )
        return svg, words

    def _x(self, quarters: float) -> float:
        """A place on the horizontal axis: the written bar's number, plus the share of the bar that has passed."""
        bar = self._score.bar_at(quarters)
        return bar.number + max(0.0, quarters - bar.start_quarters) / bar.length_quarters

    def _cell(self, quarters: float) -> int:
        return math.floor(self._x(quarters) * self._cells_per_bar + 1e-6)

    def _dots(self, points: Iterable[Point]) -> list[Point]:
        return [(self._x(place), value) for place, value in points]

    def _joined(self, values: dict[int, float]) -> list[Point]:
        """A line through these cells, broken where more than a bar is missing."""
        points: list[Point] = []
        for cell, value in sorted(values.items()):
            x = (cell + 0.5) / self._cells_per_bar
            if points and x - points[-1][0] > 2:
                points.append((x, math.nan))
            points.append((x, value))
        return points

    def _means(self, points: Iterable[Point]) -> list[Point]:
        cells = defaultdict(list)
        for place, value in points:
            cells[self._cell(place)].append(value)
        return self._joined({cell: fmean(values) for cell, values in cells.items()})

    def _levels(self, points: Iterable[Point]) -> list[Point]:
        """The mean level of each cell, in dB above the median cell."""
        means = self._means(points)
        middle = _median_height(means)
        return [(x, level_db - middle) for x, level_db in means]

    def _bpms(self, steps: Sequence[OnsetPair], clock: Callable[[TimedOnset], float]) -> list[Point]:
        """The tempo of each cell in quarters a minute, with `clock` giving the time of each onset."""
        quarters: defaultdict[int, float] = defaultdict(float)
        seconds: defaultdict[int, float] = defaultdict(float)
        for before, after in steps:
            cell = self._cell(before.place_quarters)
            quarters[cell] += after.place_quarters - before.place_quarters
            seconds[cell] += clock(after) - clock(before)
        return self._joined({cell: 60 * quarters[cell] / time for cell, time in seconds.items() if time > 0})


def _median_height(points: Sequence[Point]) -> float:
    return median([y for _, y in points if math.isfinite(y)] or [1.0])
