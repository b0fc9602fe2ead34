"""The practice controls in words. Flags, `ripieno control` and the keys of `play` all come through here."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from pydantic import ValidationError

from scores.errors import InputError
from scores.lookup import find_part
from scores.model import Score
from shared_state.messages.commands import Adjust, Command, GoTo, Mix, Pause, Rewind, SetLoop, Start
from shared_state.messages.directions import Options

_LOOP = re.compile(r"(.+?)(?:(?:\s*[-–]\s*| to |(?<=\d) (?=\d))(.+?))?(?: faster (\S+))?(?: times (\d+))?")


@dataclass(frozen=True)
class ControlSyntax:
    usage: str
    summary: str
    command: Callable[[Score, str], Command]
    limits: str = ""
    """The range that is allowed, in the units that the user types. It is shown when a value is outside it."""


def parse_control(score: Score, text: str) -> Command:
    """The command for a text such as "tempo 80%" or "loop 5-8". Raises InputError."""
    name, _, value = " ".join(text.split()).partition(" ")
    if (control := CONTROLS.get(name.lower())) is None:
        raise InputError(f"there is no control {name!r}. Choose one of: {', '.join(CONTROLS)}.")
    try:
        if bool(value) != bool(control.usage):
            raise ValueError(value)
        command = control.command(score, value)
        if isinstance(command, Adjust):
            Options.model_validate(command.changes)
        return command
    except ValidationError:
        raise InputError(f"{name} {value:.40}: this is out of range. {control.limits}".strip()) from None
    except ValueError:
        raise InputError(f"cannot read {text.strip()!r}. Write: {name} {control.usage}".strip()) from None


def _number(text: str) -> float:
    if not math.isfinite(number := float(text.replace(",", "."))):
        raise ValueError(text)
    return number


def _share(text: str) -> float:
    """50%, 50 and 0.5 all mean a half. A bare number over 2 is a percentage."""
    number = _number(text.removesuffix("%"))
    return number / 100 if text.endswith("%") or number > 2 else number


def _decibels(text: str) -> float:
    return _number(text.lower().removesuffix("db"))


def _switch(text: str) -> bool:
    return bool(["off", "on"].index(text.lower()))


def _tempo(score: Score, text: str) -> Adjust:
    scale = _share(text) if text.endswith("%") else _number(text) / score.tempos[0].bpm
    return Adjust(changes={"tempo_scale": scale})


def _loop(_score: Score, text: str) -> SetLoop:
    if text.lower() == "off":
        return SetLoop()
    if (match := _LOOP.fullmatch(text)) is None:
        raise ValueError(text)
    first, last, faster, times = match.groups()
    share = _number(faster.removesuffix("%")) / 100 if faster else 0.0
    return SetLoop(first=first, last=last, faster=share, times=int(times) if times else None)


def _volume(score: Score, text: str) -> Mix:
    part, volume = re.split(r"\s*=\s*" if "=" in text else r" (?=\S+$)", text)
    return Mix(part=find_part(score, part).number, volume=_share(volume))


def _leader(score: Score, text: str) -> Adjust:
    return Adjust(changes={"leader": None if text.lower() == "off" else find_part(score, text).number})


def _muting(muted: bool) -> Callable[[Score, str], Command]:
    return lambda score, text: Mix(part=find_part(score, text).number, muted=muted)


def _setting(option: str, read: Callable[[str], float]) -> Callable[[Score, str], Command]:
    return lambda _score, text: Adjust(changes={option: read(text)})


CONTROLS = {
    "start": ControlSyntax("", "Begin, go on, or accept the bar that is offered.", lambda *_: Start()),
    "pause": ControlSyntax("", "Stop, ready to go on from the start of this bar.", lambda *_: Pause()),
    "rewind": ControlSyntax("", "Stop, and wait at the start.", lambda *_: Rewind()),
    "go": ControlSyntax(
        "BAR",
        "Go to a bar or rehearsal mark.",
        lambda _score, text: GoTo(bar=text.removeprefix("to ").removeprefix("bar ")),
    ),
    "loop": ControlSyntax(
        "BAR-BAR [faster N%] [times N] | off",
        "Play these bars round and round.",
        _loop,
        "A loop gets up to 50% faster, and is played 1 to 1000 times.",
    ),
    "tempo": ControlSyntax(
        "BPM | N%",
        "Quarters a minute, or a share of the written tempo.",
        _tempo,
        "Give 10% to 400% of the written tempo.",
    ),
    "transpose": ControlSyntax(
        "SEMITONES", "Set the key.", _setting("transpose_semitones", _number), "Give -24 to 24."
    ),
    "follow-key": ControlSyntax("on | off", "Go with the player into another key.", _setting("follow_key", _switch)),
    "follow": ControlSyntax(
        "N%", 'From "hold the tempo" at 0% to "follow me" at 100%.', _setting("follow", _share), "Give 0% to 100%."
    ),
    "leader": ControlSyntax("P | off", "Name the player who leads.", _leader),
    "count-in": ControlSyntax(
        "BARS", "With 0, wait for the player's first note.", _setting("count_in_bars", int), "Give 0 to 4 bars."
    ),
    "click": ControlSyntax("on | off", "Click on every beat.", _setting("click", _switch)),
    "guide": ControlSyntax(
        "N%", "Play the human's own part along with them.", _setting("guide", _share), "Give 0% to 100%."
    ),
    "balance": ControlSyntax(
        "DB",
        "The orchestra softer (-6) or louder (6) against the players.",
        _setting("balance_db", _decibels),
        "Give -12 to 12 decibels.",
    ),
    "expression": ControlSyntax(
        "0 to 1",
        "How much the orchestra phrases when it plays alone.",
        _setting("expression", _share),
        "Give 0 to 1, or 0% to 100%.",
    ),
    "mute": ControlSyntax("P", "Silence a part.", _muting(True)),
    "unmute": ControlSyntax("P", "Let it sound again.", _muting(False)),
    "volume": ControlSyntax("P N%", "Set a part's volume.", _volume, "Give 0% to 200%."),
}
