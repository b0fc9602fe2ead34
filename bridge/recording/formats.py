"""What a recording adds to a take, and its files of frames. See docs/recording.md."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field, ValidationError

from bridge.recording.frame_records import frames_from
from scores.errors import InputError
from scores.files import read_bytes
from scores.limits import MEGABYTE, TAKE_SECONDS
from shared_state.messages.frames import Frame

VERSION = 1
FRAMES_VERSION = 2
FRAMES_SUFFIX = ".frames"
NOTES_SUFFIX = ".notes"
_LARGEST_FRAMES_BYTES = 500 * MEGABYTE
_LONGEST_LABEL_BYTES = 4096
_REMARK = "ripieno:recording:"


class _LabelVersion(BaseModel):
    version: int


class RecordingLabel(BaseModel):
    """Travels with a recording: as a text event in MIDI, and as the first line of a file of frames."""

    format: Literal["ripieno-recording"] = "ripieno-recording"
    version: int = VERSION
    piece_start_seconds: Annotated[float, Field(ge=0, le=TAKE_SECONDS)] | None = None
    taps: bool = False
    """Each note of this MIDI take stands for a tap."""

    def as_remark(self) -> str:
        return _REMARK + self.model_dump_json()

    def as_line(self) -> bytes:
        return self.model_dump_json().encode() + b"\n"


def label_among(remarks: Iterable[str]) -> RecordingLabel:
    return next(
        (parse_label(text.removeprefix(_REMARK)) for text in remarks if text.startswith(_REMARK)), RecordingLabel()
    )


def read_frames(path: Path) -> tuple[RecordingLabel, list[Frame]]:
    data = read_bytes(path, _LARGEST_FRAMES_BYTES)
    encoding = json.detect_encoding(data)
    label = parse_label(data[:_LONGEST_LABEL_BYTES].decode(encoding, "replace").partition("\n")[0], FRAMES_VERSION)
    if label.version == FRAMES_VERSION:
        return label, frames_from(data.partition(b"\n")[2])
    return label, _frames_of_format_1(data.decode(encoding, "replace").splitlines()[1:])


def _frames_of_format_1(lines: list[str]) -> list[Frame]:
    frames = []
    for number, line in enumerate(lines, 2):
        try:
            frames.append(Frame.model_validate_json(line))
        except ValidationError as error:
            if line.strip() and number <= len(lines):  # a crash may leave half of the last line
                raise InputError(f"line {number} is damaged. Copy the file again from the recording.") from error
    return frames


def parse_label(text: str, newest: int = VERSION) -> RecordingLabel:
    try:
        version = _LabelVersion.model_validate_json(text).version
        if version > newest:
            raise InputError(f"it was recorded in format {version}, and this Ripieno reads {newest}. Update Ripieno.")
        return RecordingLabel.model_validate_json(text)
    except ValidationError as error:
        raise InputError("this was not made by --record, or it is damaged. Copy it again.") from error
