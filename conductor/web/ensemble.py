"""The page's view of the host: the shared table, the loaded piece, requests, and the host's own inputs."""

import asyncio
import hashlib
import json
import subprocess
import sys
import time
from dataclasses import dataclass

from conductor.runtime.piece import score_of
from conductor.web.protocol import describe
from scores.model import Score
from shared_state.bus.client import Client
from shared_state.bus.table import Table
from shared_state.messages.commands import Refusal
from shared_state.messages.directions import Player
from shared_state.messages.requests import Answer, Fetch, Piece, Request
from shared_state.network.admission import seat_of

ANSWER_SECONDS = 120.0  # for a symphony's agents to start on a slow computer
LISTING_SECONDS = 30.0
LIST_FRESH_SECONDS = 5.0
INPUT_KINDS = {"midi_inputs": ("midi", "MIDI"), "microphones": ("mic", "Microphone")}


@dataclass(frozen=True)
class LoadedPiece:
    id: str
    """A hash of the notes and of `piece.kept`. Unlike `edition`, it outlasts a reload with a new plan."""
    edition: int
    piece: Piece
    score: Score
    description: dict[str, object]


class EnsembleView:
    def __init__(self, bus: Client) -> None:
        self.table = Table()
        self.loaded: LoadedPiece | None = None
        self.now, self.publish, self.send = bus.now, bus.publish, bus.send
        self.folder = bus.address.folder
        self._bus = bus

    @property
    def has_current_piece(self) -> bool:
        """False while a new piece is being fetched. Browsers could not yet make sense of its bars and parts."""
        return self.loaded is not None and self.loaded.edition == self.table.room.edition

    async def ask(self, request: Request) -> Answer:
        """Raises Refusal, or BusError if no answer comes."""
        return await self._bus.ask_async(request, ANSWER_SECONDS)

    def player(self, player_id: str) -> Player | None:
        return seat_of(player_id, self.table)

    def require_piece(self) -> LoadedPiece:
        if self.loaded is None:
            raise Refusal("there is no score yet. The teacher chooses one on the desk.")
        return self.loaded

    async def fetch_piece(self) -> LoadedPiece:
        answer = await self.ask(Fetch())
        assert answer.piece is not None
        return await asyncio.to_thread(_unpack, answer.piece, answer.edition)


def _unpack(piece: Piece, edition: int) -> LoadedPiece:
    score = score_of(piece)
    digest = hashlib.sha256(piece.midi + repr(piece.kept).encode())
    return LoadedPiece(digest.hexdigest()[:16], edition, piece, score, describe(score))


class HostInputs:
    """The host's own instruments and microphones, for the desk to give seats to."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        """A label for each SOURCE."""
        self._stale_time = 0.0
        self._listing = asyncio.Lock()

    async def refresh(self) -> dict[str, str]:
        async with self._listing:
            if time.monotonic() >= self._stale_time:
                self.names = await asyncio.to_thread(_list_devices)
                self._stale_time = time.monotonic() + LIST_FRESH_SECONDS
        return self.names


def _list_devices() -> dict[str, str]:
    """In a new process, because PortAudio sees only what was plugged in when it started."""
    command = [sys.executable, "-m", "conductor", "devices", "--json"]
    try:
        found = json.loads(subprocess.run(command, capture_output=True, timeout=LISTING_SECONDS, check=True).stdout)
    except subprocess.SubprocessError:
        return {}
    return {
        f"{source}:{name}": f"{kind}: {name}"
        for key, (source, kind) in INPUT_KINDS.items()
        for name in found[key]["names"]
    }
