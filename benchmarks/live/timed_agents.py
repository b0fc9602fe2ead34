"""`ripieno`, with agents that note when they first learn of each place that a human has reached. For `news`."""

import os
from pathlib import Path

from agents.agent import Agent
from conductor.cli import main
from shared_state.messages.base import Message
from shared_state.messages.timeline import Timeline

_receive = Agent.receive
_learnt: dict[float, float] = {}


def receive(agent: Agent, message: Message, now: float) -> None:
    _receive(agent, message, now)
    if isinstance(message, Timeline) and message.player and message.moving:
        _learnt.setdefault(message.place_quarters, now)
    elif getattr(message, "state", None) == "paused":
        lines = (f"{place} {time}\n" for place, time in _learnt.items())
        Path(os.environ["NOTES_FOLDER"], f"{os.getpid()}.learnt").write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
else:  # every child process imports the main module anew
    Agent.receive = receive
