"""How loud one staff is at any place: dynamics, hairpins, cresc. and dim., and sforzandi."""

from bisect import bisect_right

from scores.model import NEAR_QUARTERS
from scores.notation.parts.vocabulary import VELOCITIES
from scores.notation.settings import STYLE
from scores.notation.written import Kind, Mark

# The order in which marks at one place take effect.
_TURNS = {Kind.HAIRPIN_END: 0, Kind.RETURN: 1, Kind.LEVEL: 2, Kind.SWELL: 3, Kind.HAIRPIN: 4}
_LOOK_AHEAD_MARKS = 16


class Dynamics:
    def __init__(self, marks: list[Mark], staff: int) -> None:
        """A mark holds for every staff of its part, except one that has a mark of its own at that place."""
        own = {(mark.offset_quarters, mark.kind) for mark in marks if mark.staff == staff}
        marks = [mark for mark in marks if mark.staff == staff or (mark.offset_quarters, mark.kind) not in own]
        self._stresses = {_key(mark.offset_quarters): mark.value for mark in marks if mark.kind is Kind.STRESS}
        self._attacks = {_key(mark.offset_quarters): mark.value for mark in marks if mark.kind is Kind.ATTACK}
        self._places, self._levels = [0.0], [float(STYLE.default_velocity)]  # the corners of a line
        self._marked = float(STYLE.default_velocity)
        shaping = [mark for mark in marks if mark.kind in _TURNS]
        shaping.sort(key=lambda mark: (mark.offset_quarters, _TURNS[mark.kind]))
        for index, mark in enumerate(shaping):
            if mark.kind is Kind.LEVEL:
                self._set(mark.offset_quarters, mark.value)
            elif mark.kind is Kind.RETURN:
                self._set(mark.offset_quarters, self.level(mark.value))
            elif mark.kind is not Kind.HAIRPIN_END:
                self._swell(mark, shaping[index + 1 : index + _LOOK_AHEAD_MARKS])

    def level(self, place: float) -> float:
        index = bisect_right(self._places, place + NEAR_QUARTERS)
        if index == len(self._places) or index == 0:
            return self._levels[index - 1 if index else 0]
        start, end = self._places[index - 1 : index + 1]
        low, high = self._levels[index - 1 : index + 1]
        return low + (high - low) * max(0.0, place - start) / (end - start)

    def attack(self, place: float) -> float:
        """The velocity of a note that starts here."""
        return self._attacks.get(_key(place), self.level(place)) + self._stresses.get(_key(place), 0)

    def _set(self, place: float, level: float) -> None:
        self._cut(place)
        self._places.append(place)
        self._levels.append(level)
        self._marked = level

    def _cut(self, place: float) -> None:
        level = self.level(place)
        kept = bisect_right(self._places, place)
        self._places[kept:], self._levels[kept:] = [place], [level]

    def _swell(self, mark: Mark, later: list[Mark]) -> None:
        start = mark.offset_quarters
        later = [each for each in later if each.offset_quarters > start + NEAR_QUARTERS]
        goal = next((each for each in later if each.kind is not Kind.HAIRPIN_END), None)
        stop = next((each for each in later if each.kind in (Kind.HAIRPIN_END, Kind.HAIRPIN)), None)
        if mark.kind is Kind.HAIRPIN and stop:
            end, reach = stop.offset_quarters, stop.offset_quarters + STYLE.hairpin_reach_quarters
        else:
            reach = start + STYLE.swell_reach_quarters
            end = goal.offset_quarters if goal and goal.offset_quarters <= reach else start + STYLE.swell_quarters
        self._cut(start)
        level = self._levels[-1]
        if goal and goal.kind is Kind.LEVEL and goal.offset_quarters <= reach and (goal.value - level) * mark.value > 0:
            target = goal.value
        else:
            target = self._unmarked_goal(level, mark.value)
        self._places.append(end)
        self._levels.append(target)

    def _unmarked_goal(self, level: float, direction: float) -> float:
        """A run of hairpins that all point one way must not drift far from the last dynamic."""
        span = 2 * STYLE.hairpin_velocity
        low, high = max(VELOCITIES["ppp"], self._marked - span), min(VELOCITIES["fff"], self._marked + span)
        return min(max(high, level), max(min(low, level), level + direction * STYLE.hairpin_velocity))


def _key(place: float) -> int:
    return round(place / NEAR_QUARTERS)
