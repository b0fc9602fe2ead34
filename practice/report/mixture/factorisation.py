"""How loudly each pitch sounds in a run of spectra, by non-negative matrix factorisation.

The spectra V are taken as a sum of notes, V ≈ W H. W has one spectrum for each pitch, and a few smooth ones for
noise. H has their levels. Both are improved in turn by the multiplicative updates for the Kullback-Leibler divergence
(Lee and Seung). The score guides this in two ways (after Wang, Ewert and Dixon):

- A pitch that is not written at a moment pays a penalty there, so it sounds only if the written ones will not do.
  The penalty is smaller in the bass, where a semitone's spectrum is much like the next one's.
- A pitch's spectrum is learnt from the take, and drawn towards those of the pitches beside it. So even a pitch that
  is written nowhere has the timbre of this instrument, in this room, through this microphone.
- Nothing is learnt where the semitone beside a written pitch sounds too. Or a note that is always played wrongly, as
  when a sharp is forgotten, would become that pitch's timbre.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from agents.following.audio.spectrum import BIN_PITCHES, Floats
from bridge.audio.features import AnalyserSettings, Features
from practice.report.mixture.settings import FactorisationSettings
from shared_state.messages.frames import BINS_PER_SEMITONE, SPECTRUM_BINS, SPECTRUM_LOWEST_PITCH, SPECTRUM_STEP_DB

PITCHES = np.arange(SPECTRUM_LOWEST_PITCH, 104)
_PARTIALS = 20
_WEIGHTS = np.minimum(4 ** ((BIN_PITCHES[:, None] - 64) / 12), 1).astype(np.float32)
"""Below the E above middle C the bins blur ever more, so a low note is told by its higher partials."""
_TINY = 1e-7  # a factor of 0 could never grow again


def pitch_levels(spectra: Floats, written: NDArray[np.bool_], settings: FactorisationSettings) -> Floats:
    """`spectra` are amplitudes by bin and time. `written` and the result are by pitch and time."""
    scale = (spectra * _WEIGHTS).sum(axis=0).mean()
    spectra, notes = spectra * _WEIGHTS / scale, len(PITCHES)
    plain = _plain_notes(settings.partial_decay)
    shapes = np.hstack((plain, _noises(settings.noise_semitones)))
    free = np.pad(written, ((0, shapes.shape[1] - notes), (0, 0)), constant_values=True)
    distinct = np.abs(shapes - np.roll(shapes, -1, axis=1)).sum(axis=0)[:, None] / 2
    costs = np.where(free, 1, 1 + settings.penalty * distinct**2).astype(np.float32)
    levels = np.where(free, 1, settings.unwritten_start).astype(np.float32) * spectra.mean(axis=0)
    for turn in range(settings.rounds):
        levels = np.maximum(levels * shapes.T.dot(spectra / shapes.dot(levels)) / costs, _TINY)
        if turn < settings.plain_rounds:
            continue
        rivals = np.pad(levels[:notes] * ~written, ((1, 1), (0, 0)))
        is_sure = written & (levels[:notes] > settings.sure_ratio * np.maximum(rivals[:-2], rivals[2:]))
        learnt = shapes[:, :notes] * (spectra / shapes.dot(levels)).dot((levels[:notes] * is_sure).T)
        most = learnt.sum(axis=0).max() + _TINY
        usual = _summing_to_one(_of_neighbours(learnt, settings.timbre_semitones) + settings.plain_share * most * plain)
        shapes[:, :notes] = _summing_to_one(learnt + settings.usual_share * most * usual)
    return np.asarray(levels[:notes] * scale)


def _summing_to_one(shapes: NDArray[np.floating]) -> Floats:
    return np.asarray(np.maximum(shapes / shapes.sum(axis=0), _TINY), np.float32)


def _of_neighbours(learnt: Floats, width_semitones: float) -> Floats:
    """For each pitch, the sum of the spectra of the pitches around it, transposed to it."""
    total, reach = np.zeros_like(learnt), round(3 * width_semitones)
    padded = np.pad(learnt, ((reach * BINS_PER_SEMITONE,), (reach,)))
    for offset in range(2 * reach + 1):
        weight = np.exp(-0.5 * ((offset - reach) / width_semitones) ** 2)
        total += weight * padded[offset * BINS_PER_SEMITONE :, offset:][:SPECTRUM_BINS, : len(PITCHES)]
    return total


def _noises(width_semitones: float) -> Floats:
    centres = np.arange(BIN_PITCHES[0], BIN_PITCHES[-1], 1.5 * width_semitones)
    return _summing_to_one(np.exp(-0.5 * ((BIN_PITCHES[:, None] - centres) / width_semitones) ** 2))


@cache
def _plain_notes(partial_decay: float) -> Floats:
    """By bin and pitch: what the analyser makes of a steady note."""
    settings = AnalyserSettings()
    features = Features(settings.working_rate, settings)
    cycles = 440 * 2 ** ((PITCHES[:, None] - 69) / 12) / settings.working_rate
    powers = np.zeros((len(PITCHES), SPECTRUM_BINS))
    for partial in range(1, _PARTIALS + 1):
        tones = np.sin(2 * np.pi * partial * cycles * np.arange(features.samples_needed)) * (partial * cycles < 0.5)
        powers += 10 ** (features.spectra(tones / partial**partial_decay) * (SPECTRUM_STEP_DB / 10))
    return _summing_to_one(np.sqrt(powers).T * _WEIGHTS)
