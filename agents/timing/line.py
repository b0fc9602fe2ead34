"""Steady motion through the planned time of a piece."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Line:
    """At `time` on the clock, `seconds` into the course, taking `pace` real seconds for each planned one."""

    time: float
    seconds: float
    pace: float

    def time_at(self, seconds: float) -> float:
        return self.time + (seconds - self.seconds) * self.pace

    def seconds_at(self, time: float) -> float:
        return self.seconds + (time - self.time) / self.pace
