"""The likeliest ways in which the sound so far may have come from the part.

State: a fixed number of hypotheses. Each has an onset, the time at which it began, a key, a Kalman filter of the log
of the pace, the probability that its note is being played rightly, and a weight. For each moment of sound:

1. Weight moves on to the next onset by the hazard of the note's length, which is log-normal around the written length
   at that pace, with a wide tail for holds and stops (Watanabe et al.). A little skips an onset, or takes the other
   branch of a repeat. All that reaches one onset in one key becomes one hypothesis, in the place of the weakest.
2. Each weight is multiplied by

       exp(shape_weight · shape + contour_weight · contour) · (rise / rise_needed) ^ rise_weight

   `shape` and `rise` are products with the `Templates`, and the last factor applies only to a note that has just
   begun, unless it began softly. `contour` is the log likelihood of the pitch, given the note's own offset from the
   written one. It takes weight from `shape` as far as the sound is one clear line. A wrong note is any sound at all:
   it fits `wrong_cost` worse than the best right one.

Times are seconds, keys are semitones with their octave, and the fit is in nats for each 10 ms.
"""

from collections import deque
from collections.abc import Sequence
from math import exp, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.following.audio.settings import AudioSettings
from agents.following.audio.spectrum import Floats, Salience
from agents.following.audio.templates import Templates
from agents.following.onsets import Onset
from agents.following.routes import Routes
from scores.units import fold_octave
from shared_state.messages.frames import BINS_PER_SEMITONE, FRAME_SECONDS

_DEVIATIONS = np.linspace(-12, 40, 521)
_LEAST_FLOW = 1e-6
_MOST_SOURCES = 5
_FAR_QUARTERS = 6.0  # from the likeliest place
JITTER_SECONDS = 0.08  # added to all lengths, since short notes are less even for their size
_RISING_SECONDS = 0.045  # for which an onset shows in the rise
_ATTACK_SECONDS = 0.08  # for which it may still show
_STRUM_SECONDS = 0.25  # the longest that a chord is spread
_FORMING_SECONDS = 0.08  # in which a note finds its pitch, through a scoop or a consonant
_LEAST_RISE, _MOST_RISE = 0.05, 6.0  # in units of the rise that is needed: beyond these, a rise says no more
_FAINT = 0.3  # of `Salience.strength`
_ANY_NOTE = 0.85  # of the best single pitch's fit, which is flattered by being chosen from all
_STRAY = 1e-4  # the chance that a note that has formed turns wrong, at each revision
_WAITING_COST = 0.15  # nats in 10 ms for a tone that is not yet the player
_OUTLIER = 0.04  # the height of the contour's tails, for the pitch tracker's errors
_OFFSET_DRIFT, _SCOOP = 0.01, 0.5  # the share of certainty about a note's offset that is lost: always, and at first
_LAG_SECONDS = 0.02  # from a note's beginning until the spectrum shows it
_BLUR_SECONDS = 0.02  # the error of that


class AudioHypothesis(NamedTuple):
    weight: float
    onset: int
    began_time: float
    key_semitones: float
    log_pace: float
    pace_variance: float
    right: float
    offset_semitones: float = 0.0
    """How far this note is out of tune."""
    offset_certainty: float = 0.0
    """The share of the prior variance of that offset which the contour has removed."""
    soft: float = 0.0
    """The probability that the note began without an attack that can be heard."""


class Line(NamedTuple):
    """The contour at one moment."""

    pitch: float
    swing_semitones: float
    """Of the vibrato, as the spectrum shows it."""
    spread_semitones: float
    """Of the pitch within a note."""
    looseness_semitones: float
    """Of a whole note around the written pitch."""
    trust: float
    """From 0 to 1: how surely the sound is one line."""


class Moment(NamedTuple):
    time: float
    sound: Salience
    line: Line | None
    neighbour_share: float
    rise_needed: float
    freshness: float
    """From 1 just after an attack, down to `stale`."""
    is_tongued: bool
    """Whether the noise of a tongue or a bow has just been heard, where a repeated note might not show otherwise."""


class AudioBeam:
    def __init__(self, templates: Templates, routes: Routes, settings: AudioSettings) -> None:
        self._templates, self._routes, self._settings = templates, routes, settings
        self._table = np.zeros((len(AudioHypothesis._fields), settings.hypotheses))
        self.weights, _, self._began, self.keys, self._log_paces, self._variances = self._table[:6]
        self._right, self._offsets, self._certainties, self._soft = self._table[6:]
        self.onsets = np.zeros(settings.hypotheses, np.intp)
        self._planned = np.array(routes.planned_seconds)
        self._written = np.array(routes.written_quarters)
        self._lengths = np.array([ways[0].planned_seconds if ways else 1e3 for ways in routes.ways])
        pitches = [onset.pitches for onset in templates.onsets]
        slurred = [not templates.struck and a == b for a, b in zip([None, *pitches], pitches, strict=False)]
        self._repeats = np.array(slurred)
        self._softs = [settings.soft_repeat if each else settings.soft_onset for each in slurred]
        self._unfolding = np.array([*map(_unfolding_seconds, templates.onsets, self._lengths)])
        self._hazards = _hazards(settings.free, settings.hold)
        self.clear()

    def clear(self) -> None:
        self._table[:] = 0
        self._pitches: deque[float | None] = deque([None], maxlen=6)
        """The contour lately, unless the player is loose. Its oldest pitch is that of a note which is ending now."""
        self.waiting = 1.0
        """The weight of the hypothesis that the player has not begun."""

    def __getitem__(self, slot: int) -> AudioHypothesis:
        weight, onset, *rest = self._table[:, slot].tolist()
        return AudioHypothesis(weight, int(onset), *rest)

    def best(self, onset: int | None = None) -> AudioHypothesis:
        """Of all, or of those at this onset."""
        return self[int((self.weights if onset is None else self.weights * (self.onsets == onset)).argmax())]

    def beliefs(self) -> NDArray[np.float64]:
        """By onset."""
        return np.asarray(np.bincount(self.onsets, self.weights, len(self._planned)), np.float64)

    def timing(self, onset: int) -> tuple[float, float]:
        """When this onset began, and the standard error of that."""
        weights = self.weights * (self.onsets == onset) + 1e-300
        best = self._began[weights.argmax()]
        apart = np.clip(self._began - best, -0.15, 0.15)
        mean, square = weights.dot(apart) / weights.sum(), weights.dot(apart * apart) / weights.sum()
        return float(best + mean) - _LAG_SECONDS, sqrt(max(square - mean * mean, 0) + _BLUR_SECONDS**2)

    def add(self, hypotheses: Sequence[AudioHypothesis]) -> None:
        """They take the places of the weakest."""
        if hypotheses:
            slots = self.weights.argsort()[: len(hypotheses)]
            self._table[:, slots] = np.array(hypotheses[: len(slots)]).T
            self.onsets[:] = self._table[1]

    def advance(self, time: float, seconds: float) -> None:
        """Let `seconds` pass, up to `time`."""
        settings = self._settings
        ages = np.maximum(time - self._began, 0) + JITTER_SECONDS
        expected = self._lengths.take(self.onsets) * np.exp(self._log_paces) + JITTER_SECONDS
        errors, spreads = np.log(ages / expected), np.sqrt(self._variances + settings.length_spread**2)
        hazards = np.interp(errors / spreads, _DEVIATIONS, self._hazards) * seconds / (ages * spreads)
        flows = self.weights * np.minimum(hazards, 0.7)
        self.weights -= flows
        written = self._written.take(self.onsets)
        best = self.weights.argmax()
        far = np.abs(written - written[best]) > _FAR_QUARTERS
        self.weights[far] *= exp(-settings.far_cost * seconds * self._right[best] ** 2)
        sources: dict[tuple[int, int], list[float]] = {}
        order = (-flows).argsort()[: settings.hypotheses // 3]
        columns = order.tolist(), flows[order].tolist(), self.onsets[order].tolist(), self.keys[order].tolist()
        for slot, flow, onset, key in zip(*columns, strict=True):
            if flow < _LEAST_FLOW:
                break
            sources.setdefault((onset, round(key * BINS_PER_SEMITONE)), [slot, 0.0])[1] += flow
        born = []
        for slot, flow in list(sources.values())[:_MOST_SOURCES]:
            born += self._successors(self[int(slot)], flow, float(errors[int(slot)]), time - seconds / 2)
        self.add(born)

    def weigh(self, moment: Moment, seconds: float) -> None:
        """Take the evidence of the last `seconds`."""
        settings, templates, frames = self._settings, self._templates, seconds / FRAME_SECONDS
        sound, line, ages = moment.sound, moment.line, np.maximum(moment.time - self._began, 0)
        forming = np.exp(ages * (-1 / _FORMING_SECONDS))
        slices = self._slices(ages) if moment.neighbour_share else templates.first_slices.take(self.onsets)
        bins = templates.pitch_bins.take(slices, axis=0)
        swing = line.swing_semitones if line else 0.0
        bins += np.rint((self.keys + self._offsets + swing) * BINS_PER_SEMITONE).astype(np.intp)[:, None]
        weights = templates.mixed(moment.neighbour_share).take(slices, axis=0)
        trust = line.trust if line else 0.0
        if line and trust > 0.7:
            self._pitches.append(line.pitch if line.looseness_semitones < 0.55 else None)

        shape_weight = settings.shape_weight * (1 - 0.6 * trust)
        fits = np.vecdot(sound.shape.take(bins, mode="clip"), weights[:, 0]) * shape_weight
        if line:
            fits = fits + self._contour_fits(line, forming) * (settings.contour_weight * trust)
        any_fit = max(_ANY_NOTE * float(sound.shape.max()) * shape_weight, float(fits.max()))
        wrong = exp(-settings.wrong_cost * frames * moment.freshness * sound.strength)
        right = self._right * np.exp((fits - any_fit) * (frames * moment.freshness))
        either = right + (1 - self._right) * wrong
        right /= either
        self._right[:] = right * (1 - _STRAY) + (1 - right) * (0.3 * forming + 10 * _STRAY)

        self.weights *= either * self._onset_odds(moment, ages, bins, weights[:, 1], frames)
        self.waiting *= wrong * exp(-_WAITING_COST * frames * sound.strength**2)
        total = float(self.weights.sum()) + self.waiting
        self.weights /= total
        self.waiting /= total

    def _onset_odds(
        self, moment: Moment, ages: NDArray[np.float64], bins: NDArray[np.intp], weights: Floats, frames: float
    ) -> NDArray[np.float64]:
        """How well each hypothesis explains what has risen, or that nothing has."""
        sound, trust = moment.sound, moment.line.trust if moment.line else 0.0
        unpitched = 0.2 + 0.6 * trust  # the contour tells a line's pitch, so any attack will do for its onset
        rises = np.vecdot(sound.rise.take(bins, mode="clip"), weights) * (1 - unpitched) + sound.attack * unpitched
        odds = np.minimum(rises / moment.rise_needed + _LEAST_RISE, _MOST_RISE)
        if moment.is_tongued:
            odds = np.maximum(odds, self._settings.tongue_rise * self._repeats.take(self.onsets))
        # The rest of a note's own attack, its ornament or its strum would otherwise be taken for the next note.
        is_own = ages < np.maximum(_ATTACK_SECONDS, self._unfolding.take(self.onsets) * np.exp(self._log_paces))
        odds = np.where(ages < _RISING_SECONDS, odds, np.maximum(odds * is_own, 1))
        if sound.strength < _FAINT:
            self._soft[ages < _RISING_SECONDS] = 0  # a note may begin softly, but not in silence
        odds = self._soft + (1 - self._soft) * odds ** (self._settings.rise_weight * frames)
        self._soft /= odds
        return np.asarray(odds)

    def _contour_fits(self, line: Line, forming: NDArray[np.float64]) -> NDArray[np.float64]:
        """A note is out of tune as a whole, so its offset is learnt by a Kalman filter, and paid for only once."""
        errors = self._templates.line_pitches.take(self.onsets, axis=0) + (self.keys + self._offsets)[:, None]
        errors = (line.pitch + 6 - errors) % 12 - 6
        errors = errors[np.arange(len(errors)), np.abs(errors).argmin(axis=1)]
        doubts = (1 - self._certainties) * line.looseness_semitones**2
        variances = doubts + line.spread_semitones**2
        bells = np.exp(-0.5 * errors * errors / variances) * np.sqrt(line.spread_semitones**2 / variances)
        either = bells + _OUTLIER
        gains = bells / either * doubts / variances * line.trust
        self._offsets += (
            gains
            + (1 - bells / either)
            * forming
            * (self._settings.capture * line.trust * min(1.0, 2 * line.looseness_semitones**2) ** 2)
        ) * errors
        self._certainties += gains * (1 - self._certainties) - (_OFFSET_DRIFT + _SCOOP * forming) * self._certainties
        return np.asarray(np.log(either))

    def slice_of(self, hypothesis: AudioHypothesis, time: float) -> int:
        passed = min((time - hypothesis.began_time) / exp(hypothesis.log_pace), self._lengths[hypothesis.onset] - 1e-3)
        return (
            int(self._templates.starts_seconds.searchsorted(self._planned[hypothesis.onset] + max(passed, 0) + 1e-4))
            - 1
        )

    def _slices(self, ages: NDArray[np.float64]) -> NDArray[np.intp]:
        """Where the neighbours should be by now, who may move while the part holds a note or rests."""
        passed = np.minimum(ages / np.exp(self._log_paces), self._lengths.take(self.onsets) - 1e-3)
        planned = self._planned.take(self.onsets) + passed
        return np.asarray(self._templates.starts_seconds.searchsorted(planned + 1e-4) - 1)

    def _successors(self, source: AudioHypothesis, flow: float, error: float, time: float) -> list[AudioHypothesis]:
        """`error` is the log of the note's length over what was expected. A hold says little of the pace.
        A wrong note may have been the first in a new key."""
        settings = self._settings
        variance = source.pace_variance + settings.length_spread**2
        gain = source.pace_variance / variance / (1 + (error * error / variance / 6) ** 2)
        log_pace = min(max(source.log_pace + gain * error, -2.0), 2.5)
        variance = source.pace_variance * (1 - gain) + settings.pace_drift**2 * min(time - source.began_time, 1.0)
        ways = self._routes.ways[source.onset]
        chances = [(way.onset, flow * way.chance) for way in ways]
        if ways and (skipping := flow * settings.skip) > _LEAST_FLOW:
            chances += [(way.onset, skipping) for way in self._routes.ways[ways[0].onset][:1]]
        drift = settings.key_gain * source.offset_semitones / (1 + (source.offset_semitones / 1.2) ** 4)
        key, right = source.key_semitones + drift, 1 - settings.wrong
        born = [
            AudioHypothesis(weight, onset, time, key, log_pace, variance, right, soft=self._softs[onset])
            for onset, weight in chances
        ]
        if born and (pitch := self._pitches[0]) is not None and flow > _LEAST_FLOW / settings.key_change:
            missed = fold_octave(pitch - self._templates.line_pitches[source.onset, 0] - source.key_semitones)
            if abs(missed) > 0.8 and (source.right < 0.5 or abs(source.offset_semitones) > 0.7):
                born.append(
                    born[0]._replace(weight=flow * settings.key_change, key_semitones=source.key_semitones + missed)
                )
        return born


def _unfolding_seconds(onset: Onset, length_seconds: float) -> float:
    """For how long new notes may go on beginning within this onset, in planned seconds."""
    if onset.ornament:
        return length_seconds
    return min(_STRUM_SECONDS, length_seconds / 3) if len(onset.pitches) > 2 else 0.0


def _hazards(free: float, hold: float) -> NDArray[np.float64]:
    """The hazard at each of `_DEVIATIONS`, for a mixture of strict lengths, free ones and stops."""
    mixture = ((1 - free - hold, 0.0, 1.0), (free, 1.0, 3.0), (hold, 10.0, 10.0))
    density = sum(
        share / spread * np.exp(-0.5 * ((_DEVIATIONS - mean) / spread) ** 2) for share, mean, spread in mixture
    )
    step = _DEVIATIONS[1] - _DEVIATIONS[0]
    return np.asarray(density / (np.cumsum(np.asarray(density)[::-1])[::-1] * step + 1e-4))
