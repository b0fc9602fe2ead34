"""One part's agent, on the bus and the wall clock."""

import gc

from agents.agent import Agent
from conductor.live.lifeline import Lifeline
from conductor.live.piece import interpretation_of, score_of
from shared_state.bus import wire
from shared_state.bus.address import Address
from shared_state.bus.client import Client
from shared_state.messages.base import Message
from shared_state.messages.directions import Directions
from shared_state.messages.requests import Piece
from shared_state.messages.timeline import Timeline

LONGEST_WAIT_SECONDS = 0.5
CROWD = 4  # with more players than this, no one note of theirs is worth waking every agent for


def main(lifeline: Lifeline, address: Address, piece: Piece, part: int) -> None:
    agent = Agent(score_of(piece, only_part=part), part, interpretation_of(piece))
    gc.freeze()
    with Client(address, [Directions, wire.LEAD, *wire.played_in(part)], unhurried=[wire.DIGEST]) as client:
        lifeline.report()
        _Shell(agent, part, client).run()


class _Shell:
    def __init__(self, agent: Agent, part: int, client: Client) -> None:
        self._agent = agent
        self._part = part
        self._client = client
        self._directions: Directions | None = None
        self._overhearing = False

    def run(self) -> None:
        agent, client = self._agent, self._client
        messages = client.receive(0)  # the snapshot, with the last word of this agent's predecessor
        self._directions = next((message for message in messages if isinstance(message, Directions)), None)
        while True:
            now = client.now()
            for message in messages:
                agent.receive(message, now)
            self._publish(agent.advance(now))
            self._overhear(agent.overhears)
            arrived = client.receive(min(agent.wake_time - client.now(), LONGEST_WAIT_SECONDS))
            messages = [message for message in arrived if self._is_news(message)]

    def _is_news(self, message: Message) -> bool:
        if isinstance(message, Timeline):
            return message.part != self._part
        if isinstance(message, Directions):
            before, self._directions = self._directions, message
            return before is None or before.revision != message.revision
        return True

    def _publish(self, messages: list[Message]) -> None:
        rows = [message for message in messages if isinstance(message, Timeline)]
        if rows and self._is_one_of_a_crowd():
            self._client.publish_on(wire.ROWS, rows)
        else:
            self._client.publish(*rows)  # first, for other agents are waiting on it
        self._client.publish(*(message for message in messages if not isinstance(message, Timeline)))

    def _is_one_of_a_crowd(self) -> bool:
        directions = self._directions
        return directions is not None and len(directions.players) > CROWD and directions.options.leader != self._part

    def _overhear(self, wanted: bool) -> None:
        if wanted != self._overhearing:
            (self._client.subscribe if wanted else self._client.unsubscribe)([wire.SOUND])
            self._overhearing = wanted
