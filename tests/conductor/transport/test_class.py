"""In a class only a command starts the orchestra, and "To the start" always does the same."""

import pytest

from shared_state.messages.commands import Leave, Pause, Rewind, Start
from tests.support.ensemble import SimulatedEnsemble, between, steady, trio
from tests.support.music import perform


def playing(first, end, start_seconds):
    return perform(between(trio().part(1).notes, first, end), steady(start=start_seconds - first / 2))


def stopped(**options):
    rehearsal = SimulatedEnsemble(trio(), **options).seat(1, playing(0, 10, 1.0)).play(until=12.0)
    assert rehearsal.status.offer
    return rehearsal


def sounds_after(rehearsal, time):
    return any(note.time > time for note in rehearsal.notes(3))


def test_no_pupil_begins_until_the_teacher_has_started():
    rehearsal = SimulatedEnsemble(trio(), players_start=False).seat(1, playing(0, 8, 1.0) + playing(0, 8, 11.0)).seat(2)
    rehearsal.at(10.0, Start()).run(9.0)
    assert not rehearsal.notes(3)
    rehearsal.run(14.0)
    assert sounds_after(rehearsal, 11)


def test_after_a_stop_no_pupils_note_or_leaving_goes_on_but_the_teacher_does():
    rehearsal = stopped(players_start=False)
    rehearsal.seat(1, playing(8, 16, 13.0), time=12.0).at(18.0, Leave(player="player-1")).run(20.0)
    assert not sounds_after(rehearsal, 12)
    rehearsal.at(20.0, Start()).run(22.0)
    assert next(note.place_quarters for note in rehearsal.notes(3) if note.time > 12) == 8


def test_a_lone_player_may_leave_without_the_orchestra_playing_on():
    rehearsal = stopped()
    rehearsal.at(13.0, Leave(player="player-1", play_on=False)).run(20.0)
    assert not sounds_after(rehearsal, 12) and (rehearsal.status.state, rehearsal.status.bar) == ("waiting", 3)


@pytest.mark.parametrize("state", ["playing", "paused", "offering", "ended"])
def test_to_the_start_stops_and_waits_there(state):
    rehearsal = stopped() if state == "offering" else SimulatedEnsemble(trio(2 if state == "ended" else 12))
    if state != "offering":
        rehearsal.play(until=12.0, start=0.0)
    if state == "paused":
        rehearsal.at(12.0, Pause())
    rehearsal.at(13.0, Rewind()).run(20.0)
    status = rehearsal.status
    assert (status.state, status.place_quarters, status.offer) == ("waiting", 0, None)
    assert not sounds_after(rehearsal, 13.1) and not rehearsal.sounding(13.2)
