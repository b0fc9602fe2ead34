"""Times the onsets again in hindsight, by the Viterbi algorithm.

The follower must answer at once, so at a slip or a held phrase end it may wait too long, or run ahead. Here each onset
may move a little. A written note gains for the rise of its pitch at its onset and, unless it is struck, for that
pitch's level until the next. At a cost it may be a pitch beside it, or be left out. An interval that is z deviations
from the local tempo, on a log scale, costs a multiple of ln(1 + z² / 4), and moving an onset costs a little too.
"""

from statistics import median

import numpy as np
from numpy.typing import NDArray

from practice.report.mixture.roll import SLIP_SEMITONES, STEP_SECONDS, Roll, delayed
from practice.report.mixture.settings import RetimingSettings
from practice.report.take_notes import around

_Steps = NDArray[np.intp]
_Scores = NDArray[np.float64]
_SLIPS = np.arange(-SLIP_SEMITONES, SLIP_SEMITONES + 1)


def retime(roll: Roll, settings: RetimingSettings) -> None:
    """Changes the times of the roll's visits."""
    reach = round((settings.struck_reach_seconds if roll.is_struck else settings.held_reach_seconds) / STEP_SECONDS)
    offsets = np.arange(-reach, reach + 1)
    moving = settings.move_cost * np.log1p((offsets * STEP_SECONDS / settings.jitter_seconds) ** 2)
    choices = [(start + offsets).clip(0, len(roll.seconds) - 1) for start, _ in roll.spans()]
    evidence, best, back = _Evidence(roll, settings), np.zeros(len(offsets)), []
    for visit, starts, ends, due_seconds in zip(
        roll.visits, choices, [*choices[1:], choices[-1][-1:]], [*_due_intervals(roll, settings), None], strict=True
    ):
        seconds = (ends - starts[:, None]) * STEP_SECONDS
        scores = (best - moving)[:, None] + evidence.of(roll.rows(visit), starts, ends)
        scores -= _interval_costs(seconds, due_seconds, settings)
        back.append(scores.argmax(axis=0))
        best = scores.max(axis=0)
    chosen = 0
    for visit, starts, origins in reversed(list(zip(roll.visits, choices, back, strict=True))):
        chosen = origins[chosen]
        visit.seconds = float(roll.seconds[starts[chosen]])


def _due_intervals(roll: Roll, settings: RetimingSettings) -> list[float | None]:
    """From each visit to the next, at the local tempo. None before a leap or a repeat."""
    planned = np.diff([roll.expected.planned_seconds[visit.onset] for visit in roll.visits])
    played = np.diff([visit.seconds for visit in roll.visits])
    steps = [index for index, visit in enumerate(roll.visits[1:]) if visit.arrival == "step"]
    paces = (played[steps] / planned[steps]).tolist()
    due = {index: planned[index] * median(around(paces, at, settings.pace_onsets)) for at, index in enumerate(steps)}
    return [due.get(index) for index in range(len(planned))]


def _interval_costs(seconds: _Scores, due_seconds: float | None, settings: RetimingSettings) -> _Scores:
    out_of_order = 1e3 * (seconds <= 0)
    if due_seconds is None:
        return np.asarray(out_of_order)
    ratios = (seconds.clip(0) + settings.jitter_seconds) / (max(due_seconds, 0) + settings.jitter_seconds)
    costs = settings.interval_cost * np.log1p((np.log(ratios) / settings.length_spread) ** 2 / 4)
    return np.asarray(out_of_order + np.where(ratios > 1, np.minimum(costs, settings.hesitation_cost), costs))


class _Evidence:
    """Levels and rises count as x / (x + half), so that one loud note cannot outweigh all else."""

    def __init__(self, roll: Roll, settings: RetimingSettings) -> None:
        self._settings = settings
        rises = np.maximum(delayed(roll.levels, -2) - delayed(roll.levels, 1), 0)
        self._begun = settings.rise_gain * rises / (rises + settings.half_level)
        own = np.maximum(roll.levels - roll.neighbours(), 0) * (not roll.is_struck)
        self._held = np.cumsum(settings.level_gain * own / (own + settings.half_level), axis=1)

    def of(self, rows: list[int], starts: _Steps, ends: _Steps) -> _Scores:
        """For these pitches sounding from each start to each end."""
        total = np.zeros((len(starts), len(ends)))
        for row in rows:
            near = (row + _SLIPS)[:, None]
            at_start = self._begun[near, starts] - self._held[near, starts] / len(rows)
            at_start -= self._settings.wrong_cost * (near != row)
            gains = at_start[:, :, None] + self._held[near, ends][:, None, :] / len(rows)
            gain = gains.max(axis=0)
            total += gain - self._settings.missed_cost * np.exp(-np.maximum(gain, 0) / self._settings.rise_gain)
        return total
