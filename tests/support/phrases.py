"""Phrases of plain tones as sound, with any dynamics."""

import numpy as np
import soundfile

RATE = 16_000


def phrase(pitches, seconds=0.5, held=0.95, gain_db=lambda share: 0 * share):
    """None is a rest. `seconds` is one length or a list, and `gain_db` takes the share of the phrase that is past."""
    notes = []
    for pitch, length in zip(pitches, np.broadcast_to(seconds, len(pitches)), strict=True):
        times = np.arange(round(length * RATE)) / RATE
        phase = 2 * np.pi * 440 * 2 ** (((pitch or 0) - 69) / 12) * times
        envelope = np.clip(np.minimum(times, held * length - times) / 0.02, 0, 1) * (pitch is not None)
        notes.append(0.1 * envelope * (np.sin(phase) + 0.5 * np.sin(2 * phase) + 0.2 * np.sin(3 * phase)))
    sound = np.concatenate(notes)
    room = np.random.default_rng(0).normal(0, 1e-4, len(sound))
    return sound * 10 ** (gain_db(np.linspace(0, 1, len(sound))) / 20) + room


def saved(path, sound):
    soundfile.write(path, sound, RATE)
    return path
