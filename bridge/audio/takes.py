"""An audio file as the frames that a microphone would have given."""

from collections.abc import Iterator

from bridge.audio.analyser import Analyser
from bridge.audio.files import AudioFile
from shared_state.messages.frames import Frame


def frames_in(audio: AudioFile) -> Iterator[Frame]:
    """The file is read only as far as the frames are used."""
    analyser = Analyser(audio.rate)
    return (frame for block in audio.blocks() for frame in analyser.feed(block))
