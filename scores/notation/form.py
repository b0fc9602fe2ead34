"""The order in which one movement's bars are played, worked out once for all parts."""

from collections.abc import Iterator

from scores.notation.repeats import Ending, Repeat, pair_repeats
from scores.notation.signs import Jump, Signs
from scores.notation.written import Unplayed


def unfold(signs: list[Signs], movement: range, take_repeats: bool, unplayed: Unplayed) -> Iterator[int]:
    """Indices of written bars. A repeat count can make this all but endless: the caller sets the limit."""
    walk = _Walk(signs[movement.start : movement.stop], take_repeats)
    for index in walk.bars():
        yield movement.start + index
    for index in walk.lost_jumps:
        unplayed.add("A D.S. without a segno is not taken", movement.start + index)


class _Walk:
    """As players do it: a repeat comes before a jump, and after a jump there are no repeats and only last endings."""

    def __init__(self, bars: list[Signs], take_repeats: bool) -> None:
        self._bars = bars
        self._repeats = pair_repeats(bars)
        self._take_repeats = take_repeats
        self._jumps = {index: bar.jump for index, bar in enumerate(bars) if bar.jump and take_repeats}
        self._codas = _coda_leaps(bars)
        self._passes: dict[Repeat, int] = {}
        self._jumped: tuple[int, Jump] | None = None
        self.lost_jumps: list[int] = []

    def bars(self) -> Iterator[int]:
        index = 0
        while index < len(self._bars):
            if self._jumped and index > self._jumped[0] and index not in self._repeats.endings:
                self._jumped = None  # new music, whose repeats are taken
            ending = self._repeats.endings.get(index)
            if ending and not self._is_due(ending):
                index = ending.bars.stop
                continue
            yield index
            index = self._after(index)

    def _is_due(self, ending: Ending) -> bool:
        repeat = ending.repeat
        if not repeat.last_pass:
            return True
        if self._is_taken(repeat) or (self._take_repeats and not self._jumped):
            current = self._passes.get(repeat, 1)
            # A lone first ending under D.C. is left out; so is any ending but the last when no sign leads back.
            if current < repeat.passes or repeat.passes > 1 or self._jumps:
                return (current if current < repeat.passes or repeat.passes == 1 else repeat.last_pass) in ending.passes
            return True
        return repeat.last_pass in ending.passes

    def _is_taken(self, repeat: Repeat) -> bool:
        if not self._jumped:
            return self._take_repeats
        closings = (index for index, each in self._repeats.closing.items() if each is repeat)
        return self._jumped[1].with_repeats or any(self._bars[index].repeats_after_jump for index in closings)

    def _after(self, index: int) -> int:
        repeat = self._repeats.closing.get(index)
        if repeat and self._is_taken(repeat) and self._passes.get(repeat, 1) < repeat.passes:
            inner = {each for each in self._passes if each.start >= repeat.start and each is not repeat}
            self._passes = {each: count for each, count in self._passes.items() if each not in inner}
            self._passes[repeat] = self._passes.get(repeat, 1) + 1
            return repeat.start
        if self._jumped and (onward := self._leave(index, self._jumped[0])) is not None:
            self._jumped = None
            return onward
        if jump := self._jumps.pop(index, None):
            return self._jump(index, jump)
        return index + 1

    def _leave(self, index: int, jump_index: int) -> int | None:
        """Whatever is written after the jump follows the Fine: a coda, or another piece."""
        if self._codas.get(index, 0) > jump_index:
            return self._codas[index]
        if self._bars[index].fine and not any(index < leave <= jump_index < to for leave, to in self._codas.items()):
            return jump_index + 1
        return None

    def _jump(self, index: int, jump: Jump) -> int:
        target = 0 if jump.to_segno is None else self._segno(jump.to_segno, index)
        if target is None:
            self.lost_jumps.append(index)
            return index + 1
        self._jumped = index, jump
        self._passes.clear()
        return target

    def _segno(self, name: str, before: int) -> int | None:
        signed = [index for index in range(before + 1) if self._bars[index].segnos]
        named = [index for index in signed if name in self._bars[index].segnos]
        return (named or signed)[-1] if signed else None


def _coda_leaps(bars: list[Signs]) -> dict[int, int]:
    """From the bar after which players leave, to the coda. With no coda to go to, they go on after the jump."""
    jumps = [index for index, bar in enumerate(bars) if bar.jump]
    leaps: dict[int, int] = {}
    for index, bar in enumerate(bars):
        unsure = bar.coda_sign or bool(bar.codas)
        leave = index if bar.to_coda is not None or not bar.coda_sign_leads else index - 1
        jump = next((each for each in jumps if each >= index), None) if unsure or bar.to_coda is not None else None
        if jump is None or (bar.to_coda is None and any(0 < index - each <= jump - each for each in leaps.values())):
            continue
        if bar.to_coda is None and (index in leaps.values() or any(to > index for to in leaps.values())):
            continue
        later = range(jump + 1, len(bars))
        named = [each for each in later if bar.to_coda and bar.to_coda in bars[each].codas]
        marked = [each for each in later if bars[each].codas or bars[each].coda_sign]
        if marked or bar.to_coda is not None:
            leaps[leave] = (named or marked or [jump + 1])[0]
    return leaps
