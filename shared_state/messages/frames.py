"""What a microphone hears. Only these cross the network, never the sound."""

from typing import Literal

from shared_state.messages.base import Message, Seconds, Share


class Frame(Message):
    """About 10 ms of sound, ending at `time`."""

    kind: Literal["frame"] = "frame"
    time: Seconds
    pitch: float | None
    """A MIDI number with a fraction, at A = 440. None when nothing is pitched."""
    clarity: Share
    level_db: float
