"""What a guest may publish and ask. A player acts on their own seat, and agents on the parts that they hold."""

from shared_state.bus.table import Table
from shared_state.messages.base import PODIUM, Message
from shared_state.messages.commands import Attend, Leave, Refusal, Sit
from shared_state.messages.gestures import Played
from shared_state.messages.heard import Heard
from shared_state.messages.requests import Claim, Fetch, Listen, Request
from shared_state.messages.sounds import Sound
from shared_state.messages.timeline import Timeline
from shared_state.network.protocol import AGENTS

OLDEST_SECONDS = 2.0  # what was held up for longer than this is no longer music
NEWEST_SECONDS = 0.5  # no honest clock is so far ahead
SLOWEST_SECONDS = 0.7  # the most look-ahead that one guest can impose on all: enough for a player piano


def may_publish(guest: str, role: str, message: Message, table: Table) -> bool:
    if isinstance(message, Played):
        players = table.directions.players if table.directions else ()
        return message.player == guest and any((each.id, each.part) == (guest, message.part) for each in players)
    if role == AGENTS and isinstance(message, Timeline | Heard | Sound):
        return any((post.guest, post.part) == (guest, message.part) for post in table.room.posts)
    return False


def is_timely(message: Message, now: float) -> bool:
    if isinstance(message, Played):
        return all(-OLDEST_SECONDS < gesture.time - now < NEWEST_SECONDS for gesture in message.gestures)
    return True


def permitted(guest: str, role: str, request: Request) -> Request:
    """The request as it is to reach the host. Raises Refusal."""
    match request:
        case Fetch():
            return Fetch(with_source=False)
        case Sit() if request.player.id == guest and request.player.part != PODIUM:
            return request
        case Leave() | Attend() if request.player == guest:
            return request
        case Listen() if request.listener == guest and (role == AGENTS or not request.agents):
            return request.model_copy(update={"latency_seconds": min(request.latency_seconds, SLOWEST_SECONDS)})
        case Claim() if role == AGENTS and request.guest == guest:
            return request
    raise Refusal("a guest can act only on their own seat. The rest is for the host.")
