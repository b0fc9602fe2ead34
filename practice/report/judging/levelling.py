"""Hearing a sound file the same way, whatever its gain and however much silence was put before it."""

from dataclasses import replace

import numpy as np

from bridge.audio.analyser import Analyser
from bridge.audio.files import AudioFile, is_audio, open_audio
from bridge.takes import Take
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Gesture

_PEAK = 0.5
_LEAD_SECONDS = 0.1  # so that a note at the very start has an attack


def levelled(take: Take) -> Take:
    """The take, analysed once and kept. Frames that fell a few milliseconds apart could tip a borderline note."""
    gestures: list[Gesture] = list(_frames(open_audio(take.path)) if is_audio(take.path) else take.gestures())
    return replace(take, gestures=gestures.__iter__)


def _frames(audio: AudioFile) -> list[Frame]:
    peak = max(float(np.abs(block).max()) for block in audio.blocks())
    frames: list[Frame] = []
    analyser, skipped = None, 0
    for block in audio.blocks():
        if analyser is None:
            heard = np.flatnonzero(block)  # the room's own noise is kept, since notes are told from it
            first = int(heard[0]) if len(heard) else len(block)
            block, skipped = block[first:], skipped + first
            if not len(block):
                continue
            analyser = Analyser(audio.rate, max(0.0, skipped / audio.rate - _LEAD_SECONDS))
            frames += analyser.feed(np.zeros(round(_LEAD_SECONDS * audio.rate)))
        frames += analyser.feed(block * (_PEAK / peak))
    return frames
