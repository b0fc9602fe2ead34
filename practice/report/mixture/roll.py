"""A take's piano roll: the level of each pitch at each moment, beside what the score has there.

Arrays are by row and step. A row is a pitch in the score's key, and a step is 20 ms. A level of 1 is that of the
player's usual note around that time, so that neither the microphone's gain nor a soft passage matters.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import pairwise
from statistics import fmean, median

import numpy as np
from numpy.typing import NDArray

from agents.following.audio.spectrum import Floats, levels_of
from agents.following.audio.templates import STRUCK_PROGRAMS
from practice.report.beam_search import Expectation, OnsetVisit
from practice.report.mixture.factorisation import PITCHES, pitch_levels
from practice.report.mixture.path import runs_of
from practice.report.mixture.settings import MixtureSettings
from practice.report.take_notes import around
from scores.model import NEAR_QUARTERS, Part
from scores.units import fold_octave
from shared_state.messages.frames import BINS_PER_SEMITONE, FRAME_SECONDS, SPECTRUM_BINS, SPECTRUM_STEP_DB, Frame

Mask = NDArray[np.bool_]

STEP_SECONDS = 2 * FRAME_SECONDS
SLIP_SEMITONES = 2
"""A wrong note is looked for this far from the written one."""
_OVERTONES = (12, 19, 24, 28, 31, 34, 36)
_BLOCK_STEPS = 4000  # are factorised at once, which bounds the memory
_LAG_SECONDS = 0.03  # from a note's beginning until the spectrum shows it
_ATTACK_STEPS = 8
_LAST_QUARTERS = 2.0  # the length that is given to the part's last onset


class Roll:
    """It reads the times of `visits` when they are needed, so it goes with them when they are timed again."""

    def __init__(
        self,
        frames: Sequence[Frame],
        visits: Sequence[OnsetVisit],
        parts: Sequence[Part],
        expected: Expectation,
        settings: MixtureSettings,
    ) -> None:
        """The first of `parts` is the player's."""
        self.visits, self.expected, self._settings = visits, expected, settings.roll
        self.part, *self._others = parts
        self.seconds = np.arange(frames[0].time, frames[-1].time + STEP_SECONDS, STEP_SECONDS) - _LAG_SECONDS
        times, keys = np.array([(visit.seconds, visit.notes[0].key_semitones) for visit in visits if visit.notes]).T
        self._octave = 12 * round(median(keys) / 12)
        keys = np.array([*map(fold_octave, keys)]).take(times.searchsorted(self.seconds) - 1, mode="clip")
        margins = self._settings.early_seconds, self._settings.late_seconds
        written = reduce(np.logical_or, (self.written(part, *margins) for part in parts))
        blocks = np.array_split(np.arange(len(keys)), 1 + len(keys) // _BLOCK_STEPS)
        levels = np.hstack(
            [
                pitch_levels(_spectra(frames, self.seconds[at], keys[at]), written[:, at], settings.factorisation)
                for at in blocks
            ]
        )
        self.is_struck = self._dies_away(levels)
        self.levels: Floats = levels / self._usual_level(levels)

    def row(self, pitch: int) -> int | None:
        """Of one of the player's pitches. None at the ends of the range, where it or its slips cannot be heard."""
        row = pitch + self._octave - int(PITCHES[0])
        return row if SLIP_SEMITONES <= row < len(PITCHES) - SLIP_SEMITONES else None

    def rows(self, visit: OnsetVisit) -> list[int]:
        return [row for pitch in self.expected.onsets[visit.onset].pitches if (row := self.row(pitch)) is not None]

    def spans(self) -> list[tuple[int, int]]:
        """Each visit's first step, and the next one's."""
        last = len(self.seconds) - 1
        steps = [min(max(round((v.seconds - self.seconds[0]) / STEP_SECONDS), 0), last) for v in self.visits]
        return [(start, max(start + 1, end)) for start, end in pairwise([*steps, last + 1])]

    def written(self, part: Part, early_seconds: float, late_seconds: float, onsets_only: bool = False) -> Mask:
        """Where this part's notes are due, with these margins."""
        mask = np.zeros((len(PITCHES), len(self.seconds)), bool)
        notes = np.array([(n.place_quarters, n.written_quarters, n.pitch) for n in part.notes]).reshape(-1, 3)
        starts, ends = notes[:, 0], notes[:, 0] + notes[:, 1]
        rows = notes[:, 2].astype(int) - PITCHES[0] + self._octave * (part is self.part)
        for places, times in self._runs():
            due = (ends > places[0] + NEAR_QUARTERS) & (starts < places[-1] - NEAR_QUARTERS)
            due &= (rows >= 0) & (rows < len(PITCHES))
            firsts = self.seconds.searchsorted(np.interp(starts[due], places, times) - early_seconds)
            lasts = np.interp((starts if onsets_only else ends)[due], places, times) + late_seconds
            for row, first, last in zip(rows[due], firsts, self.seconds.searchsorted(lasts), strict=True):
                mask[row, first:last] = True
        return mask

    def decorations(self) -> Mask:
        """Where the notes of an ornament may sound."""
        mask = np.zeros(self.levels.shape, bool)
        for visit, (start, end) in zip(self.visits, self.spans(), strict=True):
            rows = [self.row(pitch) for pitch in self.expected.decorations[visit.onset]]
            mask[[row for row in rows if row is not None], start : end + _ATTACK_STEPS] = True
        return mask

    def neighbours(self) -> Floats:
        """The level that is due from the other parts, as far as they are heard in this take."""
        settings, due = self._settings, np.zeros_like(self.levels)
        own = self.written(self.part, settings.early_seconds, settings.late_seconds)
        for other in self._others:
            sounding = self.written(other, -settings.early_seconds, 0)
            alone = self.levels[sounding & ~own]
            # A part that only ever doubles the player may be in the room, so it counts.
            level = float(np.median(alone)) if len(alone) > _ATTACK_STEPS else settings.doubling_level
            if level > settings.neighbour_level:
                due += level * self.written(other, settings.early_seconds, settings.early_seconds)
        return due

    @cached_property
    def rises(self) -> Floats:
        """By how much each level comes up at each step, and stays up for longer than the thud of an attack."""
        before = np.minimum(delayed(self.levels, 1), delayed(self.levels, 2))
        after = np.min([delayed(self.levels, -2 - steps) for steps in range(self._settings.lasting_steps)], axis=0)
        return np.asarray(np.maximum(after - before, 0))

    def _runs(self) -> Iterator[tuple[list[float], list[float]]]:
        """The places and times of each stretch that goes straight on, and of its end."""
        places = [*self.expected.places_quarters, self.expected.places_quarters[-1] + _LAST_QUARTERS]
        runs = runs_of(self.visits)
        for run, end_seconds in zip(runs, [*(run[0].seconds for run in runs[1:]), self.seconds[-1]], strict=True):
            yield [*(places[v.onset] for v in run), places[run[-1].onset + 1]], [*(v.seconds for v in run), end_seconds]

    def _dies_away(self, levels: Floats) -> bool:
        """Anyone may take a part that is written for the piano, so the sound is asked too."""
        kept = [
            levels[row, start + _ATTACK_STEPS + 2 : start + 2 * _ATTACK_STEPS].mean()
            / levels[row, start + 2 : start + _ATTACK_STEPS].mean()
            for visit, (start, end) in zip(self.visits, self.spans(), strict=True)
            for row in self.rows(visit)
            if end - start > 2 * _ATTACK_STEPS
        ]
        is_written_so = fmean(note.program in STRUCK_PROGRAMS for note in self.part.notes) > 0.5
        return is_written_so and median(kept or [0.0]) < self._settings.held_share

    def _usual_level(self, levels: Floats) -> Floats:
        """By step. It has floors, or the leaks from other notes would pass for a player who has fallen silent."""
        settings, spans, heard = self._settings, self.spans(), []
        for visit, (start, end) in zip(self.visits, spans, strict=True):
            steps = _ATTACK_STEPS if self.is_struck else min(max(end - start, 4), 3 * _ATTACK_STEPS)
            means = levels[:, start : start + steps].mean(axis=1)
            own = means[self.rows(visit)].mean() if self.rows(visit) else 0.0
            heard.append(max(own, settings.loudest_share * means.max()))
        usual = [median(around(heard, index, settings.usual_onsets)) for index in range(len(heard))]
        by_step = np.interp(np.arange(levels.shape[1]), [start for start, _ in spans], usual)
        return np.asarray(np.maximum(by_step, settings.softest_share * median(heard)), np.float32)


def delayed(levels: Floats, steps: int) -> Floats:
    """At each step, the levels of so many steps before. A negative number looks ahead."""
    return levels.take(np.arange(levels.shape[1]) - steps, axis=1, mode="clip")


def undertones(levels: Floats) -> Floats:
    """For each row, the level of the strongest lower pitch that has it as an overtone, and so may leak into it."""
    strongest = np.zeros_like(levels)
    for semitones in _OVERTONES:
        np.maximum(strongest[semitones:], levels[:-semitones], out=strongest[semitones:])
    return strongest


def _spectra(frames: Sequence[Frame], seconds: NDArray[np.float64], keys_semitones: NDArray[np.float64]) -> Floats:
    """Amplitudes by bin and step, transposed into the score's key."""
    nearest = np.searchsorted([frame.time for frame in frames], seconds + _LAG_SECONDS + FRAME_SECONDS / 2)
    bins, spectra = np.arange(SPECTRUM_BINS), []
    for index, key in zip(nearest.clip(1, len(frames) - 1), keys_semitones, strict=True):
        pair = np.array([levels_of(frame) for frame in frames[index - 1 : index + 1]])
        spectra.append(
            np.interp(bins + key * BINS_PER_SEMITONE, bins, (10 ** (pair * (SPECTRUM_STEP_DB / 20))).mean(0))
        )
    return np.array(spectra, np.float32).T
