"""An audio file as the frames that a microphone would have given."""

from collections.abc import Iterator
from pathlib import Path

from bridge.audio.analyser import Analyser
from bridge.audio.files import open_audio
from shared_state.messages.frames import Frame


def audio_gestures(path: Path) -> Iterator[Frame]:
    """A bad file is refused at once; a good one is read only as far as the frames are used."""
    audio = open_audio(path)
    analyser = Analyser(audio.rate)
    return (frame for block in audio.blocks() for frame in analyser.feed(block))
