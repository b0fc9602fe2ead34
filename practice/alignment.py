"""Following a whole take, as the seat's agent would have followed it live."""

from collections.abc import Callable

from agents.course import Course
from agents.following import make_follower
from bridge.takes import Take
from scores.errors import InputError
from scores.model import Score
from shared_state.messages.heard import Heard


def align(score: Score, part_number: int, take: Take, progress: Callable[[float], None] | None = None) -> list[Heard]:
    """All that the follower hears in the take. `progress` is told the share done."""
    part = score.part(part_number)
    if not part.notes:
        raise InputError(f"part {part.number} ({part.name}) has only rests, so it cannot be followed. Choose another.")
    follower = make_follower(score, part_number, "take", take.source, Course(score))
    heard: list[Heard] = []
    for gesture in take.gestures():
        news = follower.hear(gesture)
        heard += news
        if news and progress and take.seconds:
            progress(min(1.0, gesture.time / take.seconds))
    return heard
