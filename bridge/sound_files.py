"""What readers and writers of sound files share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import soundfile


def native_name(path: Path) -> str | bytes:
    """soundfile cannot encode a name from another locale, such as one out of an old zip file."""
    return str(path) if os.name == "nt" else os.fsencode(path)


@contextmanager
def writing_sound(path: Path, rate: int, channels: int, subtype: str) -> Iterator[soundfile.SoundFile]:
    """The suffix gives the format. Every failure is an OSError."""
    path.touch()  # to fail with the system's own reason
    try:
        with soundfile.SoundFile(native_name(path), "w", rate, channels, subtype, format=path.suffix[1:]) as file:
            yield file
    except (soundfile.SoundFileError, AssertionError) as error:  # soundfile asserts that all was written
        raise OSError("the disk may be full, or this type of file cannot hold such sound") from error
