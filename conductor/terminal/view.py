"""The seats, live."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from conductor.console import plain, tell
from scores.model import Score
from shared_state.messages.directions import Directions
from shared_state.messages.status import SeatStatus, Status

if TYPE_CHECKING:
    from rich.console import RenderableType

REDRAW_SECONDS = 0.2  # drawing costs more than an agent does

Show = Callable[[Score, Status, Directions, str], None]
"""The last is a hint, or a caption."""


@contextmanager
def live_view() -> Iterator[Show]:
    """A table that is drawn over and over. With no terminal, a line whenever the state changes."""
    if not sys.stderr.isatty():
        yield _Log().show
        return
    from rich.console import Console
    from rich.live import Live

    drawn_time = 0.0

    def show(score: Score, status: Status, directions: Directions, hint: str) -> None:
        nonlocal drawn_time
        if abs(status.time - drawn_time) >= REDRAW_SECONDS * 0.9 or status.state != "playing":
            drawn_time = status.time
            live.update(_picture(score, status, directions, hint), refresh=True)

    with Live(console=Console(stderr=True), auto_refresh=False, redirect_stdout=False) as live:
        yield show


class _Log:
    def __init__(self) -> None:
        self._last: object = None

    def show(self, score: Score, status: Status, directions: Directions, _hint: str) -> None:
        if (status.state, status.offer) != self._last:
            self._last = status.state, status.offer
            tell(headline(score, status, directions))


def headline(score: Score, status: Status, directions: Directions) -> str:
    if offer := status.offer:
        reason = ", where it went wrong" if offer.mistake else ""
        return f"Stopped. Again from bar {offer.label}{reason}? Press Enter, name another bar, or just play."
    if status.state == "ended":
        return "The end."
    line = f"{status.state.capitalize()} at bar {status.label}"
    if loop := directions.loop:
        line += f", looping {score.bar_at(loop.start_quarters).label}-{score.bar_at(loop.end_quarters - 0.01).label}"
    return f"{line}."


def _picture(score: Score, status: Status, directions: Directions, hint: str) -> "RenderableType":
    from rich.console import Group
    from rich.table import Table
    from rich.text import Text

    table = Table("", "Part", "Held by", "Bar", "Tempo", "Key", " " * len("ornament"), box=None, header_style="dim")
    muted = {level.part for level in directions.levels if level.muted}
    for seat in status.seats:
        cells = [str(seat.part), seat.name, _holder(seat), seat.label, f"{seat.bpm:.0f}", _key(seat.shift)]
        cells.append("muted" if seat.part in muted else "ornament" if seat.in_ornament else "")
        style = "bold cyan" if seat.held_by == "human" else None
        table.add_row(*(Text(plain(cell), no_wrap=True) for cell in cells), style=style)
    title = Text(plain(score.title), style="bold")
    return Group(title, Text(plain(headline(score, status, directions))), table, Text(plain(hint, lines=True)))


def _holder(seat: SeatStatus) -> str:
    names = [(each.player.name or "human") + ("" if each.player.present else " (away)") for each in seat.players]
    return ", ".join(names) or "agent"


def _key(shift_semitones: float) -> str:
    return f"{round(shift_semitones, 1):+g}" if abs(shift_semitones) >= 0.05 else "as written"
