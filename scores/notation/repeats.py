"""Which repeat sign leads back where, and which endings belong to it."""

from dataclasses import dataclass, field

from scores.notation.signs import Signs


@dataclass(eq=False)
class Repeat:
    start: int
    passes: int = 2
    last_pass: int = 2
    """The one whose ending leads on."""


@dataclass
class Ending:
    bars: range
    passes: frozenset[int]
    repeat: Repeat = field(default_factory=lambda: Repeat(0))


@dataclass
class Repeats:
    closing: dict[int, Repeat]
    """By the bar that has the closing sign."""
    endings: dict[int, Ending]
    """By first bar."""


def pair_repeats(bars: list[Signs]) -> Repeats:
    """A closing sign takes the nearest open one. With none, it leads back to where the section before it ended."""
    groups = {group[0].bars.start: group for group in _ending_groups(bars)}
    repeats = Repeats({}, {ending.bars.start: ending for group in groups.values() for ending in group})
    opened: list[int] = []
    section = 0
    for index, bar in enumerate(bars):
        if bar.opens:
            opened.append(index)
        if group := groups.get(index):
            _attach(group, bars, opened, section, repeats)
            section = group[-1].bars.stop
        if bar.closes and index not in repeats.closing:
            start = opened.pop() if opened else min(section, index)
            repeats.closing[index] = Repeat(start, passes=bar.times or 2)
        if bar.closes or bar.final_barline:
            section = max(section, index + 1)
    return repeats


def _attach(group: list[Ending], bars: list[Signs], opened: list[int], section: int, repeats: Repeats) -> None:
    returning = [ending for ending in group if bars[ending.bars[-1]].closes]
    repeat = Repeat(opened.pop() if opened and returning else section)
    last = group[-1]
    if len(returning) > 1 and last in returning and (opened or bars[last.bars.start].opens):
        returning.remove(last)  # that sign closes another repeat
    repeat.passes = max((max(ending.passes) + 1 for ending in returning), default=1)
    repeat.last_pass = max(repeat.passes, *(max(ending.passes) for ending in group))
    if len(group) == 1 and not returning:
        repeat.last_pass = 0  # a bracket with nothing to choose from is just played
    for ending in group:
        ending.repeat = repeat
    repeats.closing |= {ending.bars[-1]: repeat for ending in returning}


def _ending_groups(bars: list[Signs]) -> list[list[Ending]]:
    starts = [index for index, bar in enumerate(bars) if bar.ending is not None]
    groups: list[list[Ending]] = []
    for start, limit in zip(starts, [*starts[1:], len(bars)], strict=False):
        passes = bars[start].ending or frozenset()
        before = groups[-1][-1] if groups else None
        if before and 1 not in passes and _reaches(before, start, bars):
            before.bars = range(before.bars.start, start)
            groups[-1].append(Ending(_extent(bars, start, limit), passes or frozenset({max(before.passes) + 1})))
        else:
            groups.append([Ending(_extent(bars, start, limit), passes or frozenset({1}))])
    return groups


def _reaches(ending: Ending, start: int, bars: list[Signs]) -> bool:
    """A bracket is often drawn over only the first bars of a long ending."""
    between = bars[ending.bars.stop : start]
    unbroken = not any(bar.opens for bar in between) and not any(
        bar.closes for bar in bars[ending.bars[-1] : start - 1]
    )
    return not between or (between[-1].closes and unbroken)


def _extent(bars: list[Signs], start: int, limit: int) -> range:
    for index in range(start, limit):
        if index > start and bars[index].opens:
            return range(start, index)
        if bars[index].ending_stops or bars[index].closes:
            return range(start, index + 1)
    return range(start, start + 1)
