"""Which humans to follow when there are several, and how much each counts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median_low

from agents.timing.forecast import NEAR_SECONDS, Forecast


@dataclass(frozen=True)
class ConsensusSettings:
    agreement_seconds: float = 0.5
    """Players this close together are in the same place."""
    agreement_semitones: float = 0.5
    own_vote: float = 0.75
    """Staying as we are counts for less than a player, so it breaks ties and never outvotes a lone human."""
    leader_vote: float = 1.9
    """Enough to carry one other player and the agents, but not two players who agree."""
    idle_vote: float = 0.1
    """Of one who is resting or has stopped."""
    fresh_seconds: float = 2.0
    behind_seconds: float = 0.15
    """One who is this late with a note that another has passed is not waited for."""
    outlier_seconds: float = 0.15
    """Among three or more, one who is this far from the middle has no say in a note's time."""
    leader_weight: float = 6.0
    top_weight: float = 1.5
    """With no leader named, the highest part leads a little."""
    fading_seconds: float = 0.5
    """A player's weight falls to a quarter at this distance from their last note."""


SETTINGS = ConsensusSettings()


class Consensus:
    """The largest group of humans who agree on the place, read as one."""

    def __init__(self, humans: Sequence[Forecast], leader: int | None, own_seconds: float, now: float) -> None:
        self._leader, self._now = leader, now
        self._top = min(human.timeline.part for human in humans)
        self.members = list(humans)
        if len(humans) > 1:
            group = self._largest(lambda human: human.seconds_at(now), own_seconds, SETTINGS.agreement_seconds)
            self.members = [human for human in group if not self._is_left_behind(human, group)]

    @property
    def pace(self) -> float:
        return self._mean(lambda human: human.line.pace, self._now)

    @property
    def loudness(self) -> float:
        return self._mean(lambda human: human.timeline.loudness, self._now)

    def shift_semitones(self, own: float) -> float:
        """The key of most players. One alone in another key moves nobody."""
        group = self._largest(lambda human: human.timeline.shift_semitones, own, SETTINGS.agreement_semitones)
        return sum(human.timeline.shift_semitones for human in group) / len(group)

    def seconds_at(self, time: float) -> float:
        return self._mean(lambda human: human.seconds_at(time), time)

    def is_waiting(self, now: float) -> bool:
        return self._mean(lambda human: human.is_overdue(now, 0.0), now) > 0.5

    def time_for(self, seconds: float, opinion: Callable[[Forecast], float]) -> float:
        """The weighted mean of each player's time for a place, or infinite if most of the weight says wait."""
        if len(self.members) == 1:
            return opinion(self.members[0])
        votes = [(opinion(human), self._weight(human, human.time_at(seconds))) for human in self.members]
        going = [(time, weight) for time, weight in votes if time < math.inf]
        if sum(weight for _, weight in going) < sum(weight for _, weight in votes) / 2:
            return math.inf
        if len(going) > 2:
            middle = median_low(time for time, _ in going)
            going = [(time, weight) for time, weight in going if abs(time - middle) < SETTINGS.outlier_seconds]
        return sum(time * weight for time, weight in going) / sum(weight for _, weight in going)

    def _mean(self, value: Callable[[Forecast], float], time: float) -> float:
        if len(self.members) == 1:
            return value(self.members[0])
        weights = [self._weight(human, time) for human in self.members]
        return sum(value(human) * weight for human, weight in zip(self.members, weights, strict=True)) / sum(weights)

    def _weight(self, human: Forecast, time: float) -> float:
        timeline = human.timeline
        if self._leader is None:
            role = SETTINGS.top_weight if timeline.part == self._top else 1.0
        else:
            role = SETTINGS.leader_weight if timeline.part == self._leader else 1.0
        return role * timeline.confidence / (1 + abs(time - timeline.time) / SETTINGS.fading_seconds) ** 2

    def _vote(self, human: Forecast) -> float:
        timeline = human.timeline
        idle = self._now > timeline.time + SETTINGS.fresh_seconds or human.is_overdue(
            self._now, SETTINGS.behind_seconds
        )
        if idle or not timeline.moving:
            return SETTINGS.idle_vote
        return SETTINGS.leader_vote if timeline.part == self._leader else 1.0

    def _largest(self, value: Callable[[Forecast], float], own: float, window: float) -> list[Forecast]:
        ballots = [(value(human), self._vote(human)) for human in self.members]

        def support(centre: float) -> tuple[float, float]:
            votes = sum(vote for other, vote in ballots if abs(other - centre) < window)
            return votes + SETTINGS.own_vote * (abs(own - centre) < window), -abs(own - centre)

        values = [ballot for ballot, _ in ballots]
        centre = values[0] if max(values) - min(values) < window else max(values, key=support)
        return [human for human, other in zip(self.members, values, strict=True) if abs(other - centre) < window]

    def _is_left_behind(self, human: Forecast, group: Sequence[Forecast]) -> bool:
        if not human.is_overdue(self._now, SETTINGS.behind_seconds):
            return False
        return any(o.timeline.moving and o.line.seconds > human.due_seconds - NEAR_SECONDS for o in group)
