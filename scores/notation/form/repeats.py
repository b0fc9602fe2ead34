"""Which repeat sign leads back where, and which endings belong to it."""

from dataclasses import dataclass, field

from scores.notation.form.signs import Signs


@dataclass(eq=False)
class Repeat:
    start: int
    passes: int = 2
    after_jump: bool = False
    numbered: frozenset[int] = frozenset()
    """The passes that have an ending."""

    @property
    def last_pass(self) -> int:
        return max((self.passes, *self.numbered))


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
    repeats = Repeats({}, {})
    has_jump = any(bar.jump for bar in bars)
    opened: list[int] = []
    section = 0
    for index, bar in enumerate(bars):
        if bar.opens:
            opened.append(index)
        group = groups.get(index, [])
        # Brackets with no way back to them are just played.
        if any(bars[ending.bars[-1]].closes for ending in group) or (has_jump and len(group) > 1):
            _attach(group, bars, opened, section, repeats)
            section = group[-1].bars.stop
        if bar.closes and index not in repeats.closing:
            start = opened.pop() if opened else min(section, index)
            repeats.closing[index] = Repeat(start, bar.times or 2, bar.repeats_after_jump)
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
    repeat.numbered = frozenset(number for ending in group for number in ending.passes)
    repeat.after_jump = any(bars[ending.bars[-1]].repeats_after_jump for ending in returning)
    for ending in group:
        ending.repeat = repeat
        repeats.endings[ending.bars.start] = ending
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
