"""All the processes that the host starts: agents, players, the sound, the page and the gateway."""

import itertools
from collections.abc import Container, Iterator

from bridge.callbacks import TellUser
from conductor.runtime import processes
from conductor.runtime.agent_pool import AgentPool
from conductor.runtime.children import Child, stop
from conductor.runtime.launch import keep_fork_server
from conductor.runtime.outputs import Outputs, SoundReport
from conductor.runtime.player_child import PlayerChild
from scores.model import Score
from shared_state.bus.address import Address
from shared_state.messages.base import HOST_PREFIX
from shared_state.messages.requests import Piece, Seat
from shared_state.messages.room import ProcessRole


class Supervisor:
    def __init__(self, address: Address, outputs: Outputs, asked_latency_seconds: float, tell: TellUser) -> None:
        self.players = LocalPlayers(address, tell)
        self.agents: AgentPool | None = None
        self.services: list[Child] = []
        """Those that outlast every piece, such as the page and the gateway. Each is kept alive, and listed."""
        self._sound: Child | None = None
        self._address = address
        self._outputs = outputs
        self._asked_latency_seconds = asked_latency_seconds
        self._tell = tell
        self._is_first_score = True

    @property
    def sound_report(self) -> SoundReport | None:
        return self._sound.report if self._sound else None

    @property
    def roles(self) -> tuple[ProcessRole, ...]:
        others = (child.role for child in (self._sound, *self.services, *self.players.children) if child)
        return *(self.agents.roles if self.agents else ()), *others

    def stop_piece(self, same_score: bool) -> None:
        """End the piece's processes. If the same score comes next, the players and the sound can stay."""
        if self.agents:
            self.agents.close()
            self.agents = None
        if not same_score:
            self.players.close()
            stop([self._sound])
            self._sound = None

    def start_piece(self, piece: Piece, score: Score, now: float) -> None:
        if self._sound is None:
            outputs = self._outputs if self._is_first_score else self._outputs.for_later_piece()
            self._is_first_score = False
            arguments = self._address, piece, outputs, self._asked_latency_seconds
            self._sound = Child(processes.SOUND, "the sound", arguments, self._tell)
        self.agents = AgentPool(self._address, piece, score.parts, now, self._tell)

    def have_started(self) -> bool:
        """Whether the sound and the agents are ready. Raises InputError if they never will be."""
        return all(each.has_started() for each in (self._sound, self.agents) if each)

    def keep_alive(self) -> None:
        keep_fork_server()
        for service in self.services:
            service.keep_alive()
        if self._sound and (self._sound.is_ready or self._sound.restarts):  # else see `have_started`
            self._sound.keep_alive()

    def close(self) -> None:
        if self.agents:
            self.agents.close()
        self.players.close()
        stop([self._sound, *self.services])


class LocalPlayers:
    """A process for each player whose device or take is on the host's own computer."""

    def __init__(self, address: Address, tell: TellUser) -> None:
        self._address = address
        self._tell = tell
        self._ids = (f"{HOST_PREFIX}{number}" for number in itertools.count(1))
        self._seated: dict[str, PlayerChild] = {}

    @property
    def children(self) -> list[PlayerChild]:
        return list(self._seated.values())

    def open(self, seat: Seat) -> tuple[str, Child]:
        """Returns the player's id and process. That asks for the seat itself, and ends when it loses the seat."""
        player = next(self._ids)
        self._seated[player] = PlayerChild(f"the player in seat {seat.part}", self._address, seat, player, self._tell)
        return player, self._seated[player]

    def displaced_by(self, player: str) -> Iterator[str]:
        """The players who must make way for this one: those in the same seat, or on the same device."""
        new = self._seated.get(player)
        for other, old in self._seated.items():
            if new and other != player and not new.seat.share:
                same_device = old.report and new.report.device and old.report.device == new.report.device
                if same_device or {old.seat.part, *old.seat.also} & {new.seat.part, *new.seat.also}:
                    yield other

    @property
    def piece_start_seconds(self) -> float | None:
        """When the piece begins on the takes' clock, if a take that waits for the start has recorded that."""
        known = (child.report.piece_start_seconds for child in self.children if child.seat.at_start and child.report)
        return next((seconds for seconds in known if seconds is not None), None)

    def keep_playing(self, seated: Container[str]) -> list[str]:
        """Replace the failed processes of those who are `seated`. Forget those who have ended, and return them."""
        gone = [player for player, child in self._seated.items() if not child.keep_playing(player in seated)]
        for player in gone:
            self._seated.pop(player).finish(0.0)
        return gone

    def close(self) -> None:
        stop(self.children)
        self._seated.clear()
