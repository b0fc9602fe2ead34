"""Messages as bytes. A frame is a topic, which begins with the protocol's version, and then a JSON array.

`routing` says who reads each topic.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Annotated, Any

from pydantic import Field, TypeAdapter
from pydantic_core import to_json

from shared_state.messages.base import Message
from shared_state.messages.directions import Directions
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Played
from shared_state.messages.heard import Heard
from shared_state.messages.level import InputLevel
from shared_state.messages.requests import Request
from shared_state.messages.room import ClockOffset, Room
from shared_state.messages.sounds import ControlChange, Hush, NoteOff, NoteOn, Sound
from shared_state.messages.status import Status
from shared_state.messages.timeline import Timeline

PROTOCOL = 2

Topic = bytes
Interest = type[Message] | Topic
"""What a client subscribes to: a topic, or all the topics of a class of message."""


def _topic(name: str) -> Topic:
    return f"{PROTOCOL}/{name}/".encode()


KEYS = _topic("keys")
"""A player's keys, pedal, bends and taps."""
SENSED = _topic("sensed")
"""A microphone's frames."""
SAMPLES = _topic("samples")
"""A browser's sound, from the page to the analysis, as bytes and not as JSON. It never leaves the host."""
TAPE = _topic("tape")
"""The sound of the host's own microphones, to the page, so that a run can be heard again. It is like `SAMPLES`."""
LEVEL = _topic("level")
ALIVE = _topic("alive")
"""An empty `Played`, which says that the device is still there."""
LEAD = _topic("lead")
"""Humans' timelines, which agents must act on at once."""
ROWS = _topic("rows")
"""All other timelines, on their way to the host."""
DIGEST = _topic("digest")
"""The newest of those in one frame, from the host to the agents."""
SOUND, HEARD, STATUS = _topic("sound"), _topic("heard"), _topic("status")
DIRECTIONS, ROOM, CLOCK = _topic("directions"), _topic("room"), _topic("clock")
HELLO, WELCOME = _topic("hello"), _topic("welcome")

_TOPICS: dict[type[Message], tuple[Topic, ...]] = {
    Played: (KEYS, SENSED, ALIVE),
    Timeline: (LEAD, DIGEST),
    Heard: (HEARD,),
    InputLevel: (LEVEL,),
    Status: (STATUS,),
    Directions: (DIRECTIONS,),
    Room: (ROOM,),
    ClockOffset: (CLOCK,),
    **dict.fromkeys((NoteOn, NoteOff, ControlChange, Hush), (SOUND,)),
}

_Published = Played | Timeline | Heard | InputLevel | Sound | Status | Directions | Room | ClockOffset
_PUBLISHED: TypeAdapter[list[Any]] = TypeAdapter(list[Annotated[_Published, Field(discriminator="kind")]])
_REQUEST: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="kind")])


def topics(interests: Iterable[Interest]) -> tuple[Topic, ...]:
    found = (topic for item in interests for topic in ((item,) if isinstance(item, bytes) else _TOPICS[item]))
    return tuple(dict.fromkeys(found))


def in_part(topic: Topic, part: int) -> Topic:
    """`KEYS`, `SENSED` and `LEAD` end in a part's number, so that a reader can subscribe to single parts."""
    return topic + b"%d/" % part


def topic_of(message: Message) -> Topic:
    if isinstance(message, Timeline):
        return in_part(LEAD, message.part) if message.player else ROWS
    if isinstance(message, Played):
        if not message.gestures:
            return ALIVE
        is_sensed = all(isinstance(gesture, Frame) for gesture in message.gestures)
        return in_part(SENSED if is_sensed else KEYS, message.part)
    return _TOPICS[type(message)][0]


def frame_of(topic: Topic, messages: Sequence[Message]) -> bytes:
    return topic + to_json(messages)


def encode(messages: Iterable[Message]) -> list[bytes]:
    """In order. Consecutive messages of one topic share a frame."""
    return [frame_of(topic, list(run)) for topic, run in groupby(messages, topic_of)]


def decode(frame: bytes) -> list[Message]:
    """Raises ValueError for anything but valid messages."""
    return _PUBLISHED.validate_json(frame[frame.index(b"[") :])


def decode_request(body: bytes) -> Request:
    """Raises ValueError for anything but a valid request."""
    return _REQUEST.validate_json(body)
