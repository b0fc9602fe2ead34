"""Messages as bytes. A frame is a topic, which begins with the protocol's version, and then a JSON array."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Annotated, Any

from pydantic import Field, TypeAdapter
from pydantic_core import to_json

from shared_state.messages.base import PODIUM, Message
from shared_state.messages.directions import Directions
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Played
from shared_state.messages.heard import Heard
from shared_state.messages.requests import Request
from shared_state.messages.room import ClockOffset, Room
from shared_state.messages.sounds import ControlChange, Hush, NoteOff, NoteOn, Sound
from shared_state.messages.status import Status
from shared_state.messages.timeline import Timeline

PROTOCOL = 1

Topic = bytes
Interest = type[Message] | Topic


def _topic(name: str) -> Topic:
    return f"{PROTOCOL}/{name}/".encode()


KEYS = _topic("keys")
"""What a player does that can be sounded."""
SENSED = _topic("sensed")
"""A microphone's frames."""
ALIVE = _topic("alive")
"""A device's sign of life."""
LEAD = _topic("lead")
"""Timelines that agents must act on at once: a human's, or the podium's."""
ROWS = _topic("rows")
"""All other timelines, on their way to the host."""
DIGEST = _topic("digest")
"""The newest of those rows in one frame, so that traffic grows with the number of agents and not with its square."""
SOUND, HEARD, STATUS = _topic("sound"), _topic("heard"), _topic("status")
DIRECTIONS, ROOM, CLOCK = _topic("directions"), _topic("room"), _topic("clock")
HELLO, WELCOME = _topic("hello"), _topic("welcome")

_TOPICS: dict[type[Message], tuple[Topic, ...]] = {
    Played: (KEYS, SENSED, ALIVE),
    Timeline: (LEAD, DIGEST),
    Heard: (HEARD,),
    Status: (STATUS,),
    Directions: (DIRECTIONS,),
    Room: (ROOM,),
    ClockOffset: (CLOCK,),
    **dict.fromkeys((NoteOn, NoteOff, ControlChange, Hush), (SOUND,)),
}

_Published = Played | Timeline | Heard | Sound | Status | Directions | Room | ClockOffset
_PUBLISHED: TypeAdapter[list[Any]] = TypeAdapter(list[Annotated[_Published, Field(discriminator="kind")]])
_REQUEST: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="kind")])


def topics(interests: Iterable[Interest]) -> tuple[Topic, ...]:
    found = (topic for item in interests for topic in ((item,) if isinstance(item, bytes) else _TOPICS[item]))
    return tuple(dict.fromkeys(found))


def played_in(part: int) -> tuple[Topic, Topic]:
    return KEYS + b"%d/" % part, SENSED + b"%d/" % part


def lead_in(part: int) -> Topic:
    return LEAD + b"%d/" % part


def topic_of(message: Message) -> Topic:
    if isinstance(message, Timeline):
        return lead_in(message.part) if message.player or message.part == PODIUM else ROWS
    if isinstance(message, Played):
        if not message.gestures:
            return ALIVE
        keys, sensed = played_in(message.part)
        return sensed if all(isinstance(gesture, Frame) for gesture in message.gestures) else keys
    return _TOPICS[type(message)][0]


def frame_of(topic: Topic, messages: Sequence[Message]) -> bytes:
    return topic + to_json(messages)


def encode(messages: Iterable[Message]) -> list[bytes]:
    """In order, with neighbours of one topic in one frame."""
    return [frame_of(topic, list(run)) for topic, run in groupby(messages, topic_of)]


def decode(frame: bytes) -> list[Message]:
    """Raises ValueError for anything but valid messages."""
    return _PUBLISHED.validate_json(frame[frame.index(b"[") :])


def decode_request(body: bytes) -> Request:
    """Raises ValueError for anything but a valid request."""
    return _REQUEST.validate_json(body)
