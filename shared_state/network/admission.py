"""Who may come in, sit down and do what. The gateway and the page both ask here.

Each of them authenticates a sender in its own way, and the secret that was shown decides the role:

    role      comes by                  may
    teacher   the desk's key            do everything, even in a locked room
    pupil     the class's link          use one seat, and steer when they are alone or the teacher allows it
    player    `ripieno join`            use one seat
    agents    `ripieno agents`          use one seat, and play the parts that the host has granted
"""

from dataclasses import dataclass
from enum import StrEnum

from shared_state.bus.table import Table
from shared_state.messages.base import PODIUM, Message
from shared_state.messages.commands import Adjust, Attend, GoTo, Leave, Pause, Refusal, Rewind, SetLoop, Sit, Start
from shared_state.messages.directions import Player
from shared_state.messages.gestures import Played
from shared_state.messages.heard import Heard
from shared_state.messages.requests import Claim, Fetch, Listen, Request
from shared_state.messages.sounds import Sound
from shared_state.messages.timeline import Timeline

OLDEST_GESTURE_SECONDS = 2.0  # one that was held up for longer is too late to follow
NEWEST_GESTURE_SECONDS = 0.5  # a synchronised clock is never so far ahead
MOST_LATENCY_SECONDS = 0.7  # the most look-ahead that one guest can impose on all: enough for a player piano
PUPILS_OPTIONS = frozenset({"tempo_scale", "follow", "count_in_bars", "click", "guide"})


class AccessRole(StrEnum):
    TEACHER = "teacher"
    PUPIL = "pupil"
    PLAYER = "player"
    AGENTS = "agents"


@dataclass(frozen=True)
class Sender:
    """An authenticated browser or guest computer."""

    id: str
    """Also the id of their `Player`, once they sit down."""
    role: AccessRole

    @property
    def is_teacher(self) -> bool:
        return self.role is AccessRole.TEACHER


def seat_of(player_id: str, table: Table) -> Player | None:
    players = table.directions.players if table.directions else ()
    return next((player for player in players if player.id == player_id), None)


def check_entry(sender: Sender, table: Table, *, returning: bool, others: int, capacity: int) -> None:
    """Raises Refusal. `returning` says that they have been in before, and `others` is how many are connected."""
    check_not_removed(sender, table)
    if sender.is_teacher:
        return
    newcomer = not returning and seat_of(sender.id, table) is None
    if table.room.locked and newcomer and sender.role is not AccessRole.AGENTS:
        raise Refusal(f"the room is locked. Ask the {_owner(sender)} to unlock it.")
    if others >= capacity:
        raise Refusal(f"the room is full: it takes {capacity} guests.")


def check_not_removed(sender: Sender, table: Table) -> None:
    """Raises Refusal."""
    if sender.id in table.room.removed and not sender.is_teacher:
        raise Refusal(f"the {_owner(sender)} has removed you from the ensemble.")


def check_teacher(sender: Sender) -> None:
    """Raises Refusal."""
    if not sender.is_teacher:
        raise Refusal("only the teacher can do that.")


def permitted(sender: Sender, request: Request, may_steer: bool = False) -> Request:
    """The request as it is to reach the host. Raises Refusal. `may_steer` is the page's word on a pupil."""
    own, agents = sender.id, sender.role is AccessRole.AGENTS
    if isinstance(request, Start):
        request = Start()  # only the host's recorded takes start at a given time
    match request:
        case Sit(player=player) if player.id == own:
            if player.part != PODIUM or (sender.is_teacher and player.source == "tap"):
                return request
        case _ if sender.is_teacher:
            return request
        case Leave() | Attend() if request.player == own:
            return request
        case Fetch():
            return Fetch(with_source=False)
        case Listen() if request.listener == own and (agents or not request.agents):
            return request.model_copy(update={"latency_seconds": min(request.latency_seconds, MOST_LATENCY_SECONDS)})
        case Claim() if agents and request.guest == own:
            return request
        case _ if may_steer and sender.role is AccessRole.PUPIL and _is_steering(request):
            return request
    raise Refusal(_why_not(sender, request))


def may_publish(sender: Sender, message: Message, table: Table, now: float) -> bool:
    """Gestures must be fresh and from the sender's own seat. Agents publish only for the parts that they hold."""
    if isinstance(message, Played):
        seat = seat_of(sender.id, table)
        fresh = all(is_fresh(gesture.time, now) for gesture in message.gestures)
        return seat is not None and (seat.id, seat.part) == (message.player, message.part) and fresh
    if sender.role is AccessRole.AGENTS and isinstance(message, Timeline | Heard | Sound):
        return any((post.guest, post.part) == (sender.id, message.part) for post in table.room.posts)
    return False


def is_fresh(gesture_time: float, now: float) -> bool:
    return -NEWEST_GESTURE_SECONDS < now - gesture_time < OLDEST_GESTURE_SECONDS


def _is_steering(request: Request) -> bool:
    if isinstance(request, Adjust):
        return request.changes.keys() <= PUPILS_OPTIONS
    return isinstance(request, Start | Pause | Rewind | GoTo | SetLoop)


def _owner(sender: Sender) -> str:
    """What this sender calls the person in charge."""
    return "teacher" if sender.role in (AccessRole.TEACHER, AccessRole.PUPIL) else "host"


def _why_not(sender: Sender, request: Request) -> str:
    if _owner(sender) == "host":
        return "a guest can act only on their own seat. The rest is for the host."
    if isinstance(request, Sit) and request.player.part == PODIUM:
        return "only the teacher conducts, and by tapping. Choose a part."
    return "the teacher leads the orchestra just now. On the desk they can let pupils start and choose bars."
