"""The shape of everything that decides: messages in, messages out, and no clock or socket of its own."""

from typing import Protocol

from shared_state.messages.base import Message


class Core(Protocol):
    """A shell runs these on sockets and the wall clock; `render` and most tests run them on a virtual one."""

    def receive(self, message: Message, now: float) -> None:
        """Take note of a message. One that is of no concern is ignored."""

    def advance(self, now: float) -> list[Message]:
        """Decide all that is due. Call it after each batch of messages, and at `wake_time`."""

    @property
    def wake_time(self) -> float:
        """When there will next be something to decide, if no message comes first. May be infinite."""
