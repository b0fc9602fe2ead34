"""The table of seats that the terminal shows while the ensemble runs."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from conductor.runtime.console import plain, tell
from scores.model import Score, bar_name
from shared_state.messages.directions import Directions, Level, Options
from shared_state.messages.heard import Hearing
from shared_state.messages.status import HEARING_WORDS, PlayerStatus, SeatStatus, Status

if TYPE_CHECKING:
    from rich.console import RenderableType

REDRAW_SECONDS = 0.2  # drawing costs more than an agent does
STEADY_SECONDS = 3.0  # with no terminal, what a microphone hears is told once it has lasted this long
MOST_NAMES = 4  # in a line about microphones
OTHER_LINES = 9  # at most, above and below the seats

Show = Callable[[Score, Status, Directions, str], None]
"""Draws the ensemble. The last argument is the line under the table."""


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
            live.update(picture(score, status, directions, hint, live.console.height), refresh=True)

    with Live(console=Console(stderr=True), auto_refresh=False, redirect_stdout=False) as live:
        yield show


class _Log:
    def __init__(self) -> None:
        self._last: object = None
        self._hearing: dict[str, tuple[Hearing | None, float]] = {}
        """By player: what is heard, and since when."""
        self._told: dict[str, Hearing] = {}

    def show(self, score: Score, status: Status, directions: Directions, _hint: str) -> None:
        if (moment := (_doing(status, directions), status.offer)) != self._last:
            self._last = moment
            tell(headline(score, status, directions))
        for seat in status.seats:
            for each in seat.players:
                if each.hearing and self._is_news(each, status.time):
                    self._told[each.player.id] = each.hearing
                    tell(f"{each.player.name or seat.name}: the microphone {HEARING_WORDS[each.hearing]}.")

    def _is_news(self, status: PlayerStatus, now: float) -> bool:
        player = status.player.id
        if player not in self._hearing or self._hearing[player][0] != status.hearing:
            self._hearing[player] = status.hearing, now
        return status.hearing != self._told.get(player, "part") and now >= self._hearing[player][1] + STEADY_SECONDS


def headline(score: Score, status: Status, directions: Directions) -> str:
    if status.offer and status.offer.slept:
        bar = bar_name(status.offer.label)
        return f"Paused, because the computer slept or stood still. Go on from {bar}? Press Enter."
    if offer := status.offer:
        reason = ", where it went wrong" if offer.mistake else ""
        or_else = ", name another bar, or just play" if directions.options.players_start else ", or name another bar"
        return f"Stopped. Again from {bar_name(offer.label)}{reason}? Press Enter{or_else}."
    if status.state == "ended":
        return "The end. Press Enter for another run." if _has_live_players(directions) else "The end."
    line = f"{_doing(status, directions)} at {bar_name(status.label)}"
    if status.state == "waiting":
        line += " for the first note" if directions.players and directions.opening_notes == 1 else " for the start"
    if loop := directions.loop:
        line += f", looping {score.bar_at(loop.start_quarters).label}-{score.bar_at(loop.end_quarters - 0.01).label}"
    return f"{line}."


def _doing(status: Status, directions: Directions) -> str:
    counts = status.state == "playing" and is_counting_in(directions, status.time)
    return "Counting in" if counts else status.state.capitalize()


def _has_live_players(directions: Directions) -> bool:
    return any(not player.recorded for player in directions.players)


def is_counting_in(directions: Directions, now: float) -> bool:
    cue, options = directions.cue, directions.options
    clicks = options.count_in_bars > 0 and (options.click or _has_live_players(directions))
    return clicks and not cue.seamless and cue.time is not None and now < cue.time


def picture(score: Score, status: Status, directions: Directions, hint: str, height: int) -> "RenderableType":
    from rich.console import Group
    from rich.table import Table
    from rich.text import Text

    table = Table("", "Part", "Held by", "Bar", "Tempo", "Key", " " * len("ornament"), box=None, header_style="dim")
    levels = {level.part: level for level in directions.levels}
    microphones = list(_microphones(status))
    seats = _seats_that_fit(status.seats, height - OTHER_LINES - len(microphones))
    for seat in seats:
        cells = [str(seat.part), seat.name, _holder(seat), seat.label, f"{seat.bpm:.0f}", _key(seat.shift)]
        cells.append("ornament" if seat.in_ornament else _level(levels.get(seat.part)))
        style = "bold cyan" if seat.held_by == "human" else None
        table.add_row(*(Text(plain(cell), no_wrap=True) for cell in cells), style=style)
    hidden = len(status.seats) - len(seats)
    footer = [f"and {hidden} more" if hidden else "", *microphones, _settings(score, directions.options), hint]
    return Group(
        Text(plain(score.title), style="bold"),
        Text(plain(headline(score, status, directions))),
        table,
        Text(plain("\n".join(filter(None, footer)), lines=True)),
    )


def _seats_that_fit(seats: Sequence[SeatStatus], rows: int) -> list[SeatStatus]:
    """In a low window the agents make way, so that the humans and the keys stay in sight."""
    kept = sorted(seats, key=lambda seat: not seat.players)[: max(rows, 1)]
    return sorted(kept, key=lambda seat: seat.part)


def _settings(score: Score, options: Options) -> str:
    """The practice controls that are not as usual."""
    words = {
        "tempo_scale": f"tempo {options.tempo_scale:.0%}",
        "transpose_semitones": f"key {options.transpose_semitones:+g}",
        "follow_key": "holding the key",
        "follow": f"follow {options.follow:.0%}",
        "leader": f"{score.part(options.leader).name} leads" if options.leader else "",
        "count_in_bars": f"count-in {options.count_in_bars}",
        "click": "click",
        "guide": f"guide {options.guide:.0%}",
        "balance_db": f"orchestra {options.balance_db:+g} dB",
        "expression": f"expression {options.expression:.0%}",
    }
    usual = Options()
    unusual = ", ".join(text for name, text in words.items() if getattr(options, name) != getattr(usual, name))
    return unusual and f"Set: {unusual}."


def _level(level: Level | None) -> str:
    if level is None:
        return ""
    return "muted" if level.muted else "" if level.volume == 1 else f"{level.volume:.0%}"


def _holder(seat: SeatStatus) -> str:
    names = [(each.player.name or "human") + ("" if each.player.present else " (away)") for each in seat.players]
    return ", ".join(names) or "agent"


def _microphones(status: Status) -> Iterator[str]:
    """A line for each thing that is heard, with the players at whose microphones it is."""
    players = {each.player.id: (each, seat) for seat in reversed(status.seats) for each in seat.players}
    for hearing, words in HEARING_WORDS.items():
        if names := sorted(each.player.name or seat.name for each, seat in players.values() if each.hearing == hearing):
            more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
            yield f"The microphone {words}: {', '.join(names[:MOST_NAMES])}{more}."


def _key(shift_semitones: float) -> str:
    return f"{round(shift_semitones, 1):+g}" if abs(shift_semitones) >= 0.05 else "as written"
