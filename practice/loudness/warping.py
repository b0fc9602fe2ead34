"""Which moment of one take is which of another: dynamic time warping of their pitch classes, coarse to fine."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from practice.arrays import Floats
from practice.loudness.recording import Recording

Frames = NDArray[np.intp]


@dataclass(frozen=True)
class Settings:
    coarsest_frames: int = 400
    thinning: int = 4
    """From one scale to the next."""
    margin_frames: int = 12
    """How far, in its own frames, the path of a coarser scale may be wrong."""
    stall_cost: float = 0.25
    """For a step in one take alone, where wholly different sounds cost 1."""
    tuning_semitones: float = 0.6
    """Pitch classes are blurred by this deviation, since a pupil is not always in tune."""
    attack_weight: float = 0.6
    """Of a rise in loudness, against the pitch classes. It is all that tells repeated notes apart."""
    attack_db: float = 8.0
    attack_frames: int = 4
    change: float = 0.25
    """Where the sound changes as much within `attack_frames`, the path is sure. Between such places it is straight."""
    keys_tried: int = 3
    """The other take may be in another key. So many of the likeliest transpositions are warped."""
    worst_match: float = 0.3
    """A mean cost above this is other music."""


SETTINGS = Settings()


@dataclass(frozen=True)
class Warp:
    other_times: Floats
    """For each frame of the take."""
    same_passage: bool


def warp(take: Recording, other: Recording) -> Warp:
    own_span, other_span = (slice(*np.flatnonzero(one.sounding)[[0, -1]]) for one in (take, other))
    own, theirs = _features(take)[own_span], _features(other)[other_span]
    in_keys = [np.column_stack([np.roll(theirs[:, :12], shift, axis=1), theirs[:, 12:]]) for shift in range(12)]
    in_keys.sort(key=lambda features: -(features.mean(axis=0) @ own.mean(axis=0)))
    rough = _thinned(own)
    theirs = min(in_keys[: SETTINGS.keys_tried], key=lambda one: _path(rough, _thinned(one))[1])
    columns, cost = _path(own, theirs)
    sure = _changes(own)
    leads = (other.times[other_span][columns] - take.times[own_span])[sure]
    other_times = take.times + np.interp(take.times, take.times[own_span][sure], leads)
    return Warp(other_times.clip(0, other.times[-1]), cost <= SETTINGS.worst_match)


def _features(recording: Recording) -> Floats:
    """Twelve pitch classes and silence, of length 1 together; then how sharply the loudness rises."""
    levels = recording.loudness_db
    rises = levels - np.pad(levels, (SETTINGS.attack_frames, 0), "edge")[: len(levels)]
    attacks = SETTINGS.attack_weight * np.clip(rises / SETTINGS.attack_db, 0, 1) * recording.sounding
    chroma = gaussian_filter1d(recording.chroma, SETTINGS.tuning_semitones, axis=1, mode="wrap")
    chroma /= np.linalg.norm(chroma, axis=1, keepdims=True) + 1e-12
    return np.column_stack([chroma * recording.sounding[:, None], ~recording.sounding, attacks])


def _changes(features: Floats) -> Frames:
    reach = SETTINGS.attack_frames // 2
    padded = np.pad(features, ((reach, reach), (0, 0)), "edge")
    changes = np.linalg.norm(padded[2 * reach :] - padded[: -2 * reach], axis=1)
    peaks = (changes > SETTINGS.change) & (changes == maximum_filter1d(changes, 4 * reach + 1))
    peaks[[0, -1]] = True
    return np.flatnonzero(peaks)


def _thinned(features: Floats) -> Floats:
    return np.add.reduceat(features, np.arange(0, len(features), SETTINGS.thinning)) / SETTINGS.thinning


def _path(own: Floats, theirs: Floats) -> tuple[Frames, float]:
    """For each of our frames, theirs; and the mean cost of the path."""
    if min(len(own), len(theirs)) <= SETTINGS.coarsest_frames:
        return _cheapest(own, theirs, np.zeros(len(own), dtype=int), np.full(len(own), len(theirs)))
    coarse, _ = _path(_thinned(own), _thinned(theirs))
    margin, rows = SETTINGS.margin_frames, np.arange(len(own)) // SETTINGS.thinning
    lows = (minimum_filter1d(coarse, 2 * margin + 1)[rows] - margin) * SETTINGS.thinning
    highs = (maximum_filter1d(coarse, 2 * margin + 1)[rows] + margin) * SETTINGS.thinning
    lows[0], highs[-1] = 0, len(theirs)
    return _cheapest(own, theirs, lows.clip(0), highs.clip(max=len(theirs)))


def _cheapest(own: Floats, theirs: Floats, lows: Frames, highs: Frames) -> tuple[Frames, float]:
    """Row by row, each within its own columns. A running minimum stands for the steps along a row."""
    totals = np.full(len(theirs) + 1, np.inf)  # shifted by one, so that entry 0 is the way in
    totals[0] = 0.0
    steps = []
    for frame, low, high in zip(own, lows, highs, strict=True):
        costs = ((theirs[low:high] - frame) ** 2).sum(axis=1) / 2
        diagonal, stalled = totals[low:high] + 2 * costs, totals[low + 1 : high + 1] + costs + SETTINGS.stall_cost
        along = np.cumsum(costs + SETTINGS.stall_cost)
        entering = np.minimum(diagonal, stalled) - along
        best = np.minimum.accumulate(entering)
        steps.append(np.where(entering > best, 0, np.where(diagonal <= stalled, 1, 2)).astype(np.int8))
        totals[low], totals[low + 1 : high + 1] = np.inf, best + along
    columns, column = np.empty(len(own), dtype=np.intp), len(theirs) - 1
    for row in reversed(range(len(own))):
        last = column
        while steps[row][column - lows[row]] == 0:
            column -= 1
        columns[row] = (column + last) // 2
        column -= int(steps[row][column - lows[row]] == 1)
    unavoidable = SETTINGS.stall_cost * abs(len(own) - len(theirs))
    return columns, float(totals[-1] - unavoidable) / (len(own) + len(theirs))
