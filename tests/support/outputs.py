"""Making notes for outputs, and measuring what comes out."""

from dataclasses import replace

import mido
import numpy as np

from shared_state.messages.gestures import Played
from shared_state.messages.sounds import NoteOn
from tests.support.music import line, score_of


def band(*programs):
    score = score_of(*[line([60])] * len(programs))
    return replace(score, parts=tuple(replace(part, program=p) for part, p in zip(score.parts, programs, strict=True)))


def note(time, pitch=69, seconds=0.5, part=1, velocity=80, **more):
    return NoteOn(part=part, time=time, until=time + seconds, pitch=pitch, velocity=velocity, **more)


def played(*gestures, part=1, player="anna"):
    return Played(part=part, player=player, gestures=gestures)


def midi_messages(path, *kinds):
    """As another library reads them, each with its time from the start."""
    time, messages = 0.0, []
    for message in mido.MidiFile(path):
        time += message.time
        if message.type in kinds:
            messages.append(message.copy(time=time))
    return messages


def level_db(sound):
    return 10 * np.log10(np.mean(np.square(sound)) + 1e-20)


def cents_from(pitch, sound, rate):
    """How far the first four partials lie from those of this pitch."""
    mono = sound.mean(axis=1)
    power = abs(np.fft.rfft(mono * np.hanning(len(mono)), 1 << 17))[1:] ** 2
    hertz = np.fft.rfftfreq(1 << 17, 1 / rate)[1:]
    cents = 1200 * np.log2(hertz / (440 * 2 ** ((pitch - 69) / 12) * np.arange(1, 5)[:, None]))
    near = power * (abs(cents) < 90)
    assert near.sum() > 0.05 * power.sum(), "this is another note"
    return (near * cents).sum() / near.sum()
