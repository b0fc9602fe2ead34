"""The one rule for browsers and guest computers, and the limit on how much they send."""

import pytest

from shared_state.bus.table import Table
from shared_state.messages.commands import Leave, Pause, Refusal, Sit, Start, Vacate
from shared_state.messages.directions import Directions, Player
from shared_state.messages.gestures import Played, Tap
from shared_state.messages.requests import Claim, Lock, Quit
from shared_state.messages.room import Room
from shared_state.network.admission import AccessRole, Sender, check_entry, may_publish, permitted
from shared_state.rate_limit import RateLimit

TEACHER, PUPIL, PLAYER, AGENTS = EVERYONE = tuple(AccessRole)


def table_with(*players, **room):
    table = Table()
    table.update([Room(**room), Directions(players=players)])
    return table


def roles_that_pass(check):
    passed = []
    for role in AccessRole:
        try:
            check(Sender("me", role))
        except Refusal:
            continue
        passed.append(role)
    return tuple(passed)


@pytest.mark.parametrize(
    ("table", "returning", "others", "roles"),
    [
        (table_with(), False, 1, EVERYONE),
        (table_with(), True, 2, (TEACHER,)),
        (table_with(locked=True), False, 0, (TEACHER, AGENTS)),
        (table_with(locked=True), True, 0, EVERYONE),
        (table_with(Player(id="me", part=1), locked=True), False, 0, EVERYONE),
        (table_with(removed=("me",)), True, 0, (TEACHER,)),
    ],
)
def test_who_comes_in(table, returning, others, roles):
    assert roles_that_pass(lambda me: check_entry(me, table, returning=returning, others=others, capacity=2)) == roles


@pytest.mark.parametrize(
    ("asked", "pupils_steer", "roles"),
    [
        (Sit(player=Player(id="me", part=1)), False, EVERYONE),
        (Sit(player=Player(id="other", part=1)), False, (TEACHER,)),
        (Sit(player=Player(id="me", part=0, source="tap")), False, (TEACHER,)),
        (Sit(player=Player(id="me", part=0, source="mic")), False, ()),
        (Leave(player="me"), False, EVERYONE),
        (Leave(player="other"), True, (TEACHER,)),
        (Start(), False, (TEACHER,)),
        (Pause(), True, (TEACHER, PUPIL)),
        (Vacate(part=1), True, (TEACHER,)),
        (Lock(), True, (TEACHER,)),
        (Quit(), True, (TEACHER,)),
        (Claim(edition=1, part=1, pid=1, computer="", guest="me"), False, (TEACHER, AGENTS)),
    ],
)
def test_who_may_ask_what(asked, pupils_steer, roles):
    assert roles_that_pass(lambda me: permitted(me, asked, pupils_steer)) == roles


@pytest.mark.parametrize("role", AccessRole)
def test_gestures_must_be_fresh_and_from_ones_own_seat(role):
    table = table_with(Player(id="me", part=1), Player(id="other", part=2))

    def passes(part, player, time):
        return may_publish(Sender("me", role), Played(part=part, player=player, gestures=(Tap(time=time),)), table, 10)

    assert passes(1, "me", 9.9)
    assert not any(passes(*case) for case in [(2, "me", 10), (2, "other", 10), (1, "me", 7), (1, "me", 11)])


def test_a_rate_limit_grows_back_and_saves_only_its_burst():
    limit = RateLimit(rate=10, burst_seconds=2)
    assert [sum(limit.spend(1, now) for _ in range(100)) for now in (0, 0.5, 100)] == [20, 5, 20]
