"""A code to read out, for a laptop that cannot scan one.

Six digits can be overheard or guessed, so the code lets nobody in: it only lets them ask, and the teacher answers.
"""

import hmac
import math
import secrets
from dataclasses import dataclass
from typing import Literal

from shared_state.messages.commands import Refusal
from shared_state.rate_limit import RateLimit

DIGITS = 6
LIFE_SECONDS = 600.0
TRIES, TRY_SECONDS = 5, 12.0  # from one address: so many at once, and then one in so long
WRONG_TRIES = 100  # from all addresses together, after which the code is taken to be under attack, and lapses
MOST_REQUESTS = 200
MOST_ADDRESSES = 5000

Answer = Literal["waiting", "accepted", "refused", "lapsed"]


class TooManyTries(Refusal):
    pass


@dataclass
class JoinRequest:
    name: str
    address: str
    lapse_time: float
    answer: Answer = "waiting"


class ShortCode:
    """Times are seconds on any one clock."""

    def __init__(self) -> None:
        self._digits, self._lapse_time, self._wrong_tries = "", -math.inf, 0
        self._limits: dict[str, RateLimit] = {}
        self._requests: dict[str, JoinRequest] = {}

    def show(self, now: float) -> tuple[str, float]:
        """The code and the seconds that it has left. One that is half used up is replaced."""
        if self._lapse_time - now < LIFE_SECONDS / 2:
            self._digits = f"{secrets.randbelow(10**DIGITS):0{DIGITS}}"
            self._lapse_time, self._wrong_tries = now + LIFE_SECONDS, 0
        return self._digits, self._lapse_time - now

    def ask(self, device: str, name: str, typed: str, address: str, now: float) -> None:
        """Raises Refusal."""
        if len(self._limits) > MOST_ADDRESSES:
            self._limits.clear()
        limit = self._limits.setdefault(address, RateLimit(1 / TRY_SECONDS, TRIES * TRY_SECONDS))
        if not limit.spend(1, now):
            raise TooManyTries("that was too many tries. Wait a minute.")
        digits = "".join(str(int(each)) for each in typed if each.isdecimal())
        if now >= self._lapse_time or not hmac.compare_digest(digits, self._digits):
            self._wrong_tries += 1
            self._lapse_time = self._lapse_time if self._wrong_tries < WRONG_TRIES else -math.inf
            raise Refusal("that code is wrong, or has lapsed. Ask the teacher for it again.")
        self._requests = {key: each for key, each in self._requests.items() if now < each.lapse_time}
        if self.answer_for(device, now) == "refused":
            raise Refusal("the teacher has not let you in.")
        if len(self._requests) >= MOST_REQUESTS:
            raise Refusal("too many are asking just now. Try again in a few minutes.")
        self._requests[device] = JoinRequest(name, address, now + LIFE_SECONDS)

    def waiting(self, now: float) -> dict[str, JoinRequest]:
        return {device: each for device, each in self._requests.items() if self.answer_for(device, now) == "waiting"}

    def decide(self, device: str, accept: bool, now: float) -> None:
        """Raises Refusal."""
        if self.answer_for(device, now) != "waiting":
            raise Refusal("that request has lapsed. Let them type the code again.")
        self._requests[device].answer = "accepted" if accept else "refused"

    def answer_for(self, device: str, now: float) -> Answer:
        request = self._requests.get(device)
        return request.answer if request and now < request.lapse_time else "lapsed"
