"""Reports on runs in which the orchestra was sent about: the player is blamed for none of that."""

import pytest

from conductor.runtime.attempts import write_report
from shared_state.messages.commands import GoTo, Pause, Rewind, SetLoop, Start
from shared_state.messages.gestures import Tap
from tests.support.ensemble import between, steady, trio
from tests.support.history import RecordedEnsemble
from tests.support.music import line, perform, score_of


def played(score, source, first, end, start_seconds):
    seconds_at = steady(start=start_seconds - first / 2)
    notes = between(score.part(1).notes, first, end)
    return [Tap(time=seconds_at(n.place_quarters)) for n in notes] if source == "tap" else perform(notes, seconds_at)


def verdicts(rehearsal):
    return [write_report(rehearsal.score, "", attempt).verdict for attempt in rehearsal.attempts()]


def uneven():
    """Taps that are taken for other notes are far out of time in it."""
    tune = [*line([60, 62, 64, 65, 67, 65, 64, 62], 0.5), *line([60, 67], 2, start=4), *line(range(61, 77), start=8)]
    return score_of(tune, line([48] * 24))


@pytest.mark.parametrize("source", ["tap", "midi"])
@pytest.mark.parametrize(
    ("commands", "place", "runs"),
    [([Rewind()], 0, 2), ([GoTo(bar=2)], 4, 1), ([GoTo(bar=4)], 12, 1), ([Pause(), Start()], 8, 1)],
)
def test_going_where_the_orchestra_is_sent_is_no_fault(tmp_path, source, commands, place, runs):
    score = uneven()
    gestures = played(score, source, 0, 11, 1.0) + played(score, source, place, 24, 12.0)
    rehearsal = RecordedEnsemble(score, tmp_path).seat(1, gestures, source=source)
    for delay, command in enumerate(commands):
        rehearsal.at(6.3 + delay, command)
    found = verdicts(rehearsal.play())
    assert len(found) == runs
    assert [(each.stops, each.passages, each.bpm) for each in found] == [(0, (), 120)] * runs


def test_a_stop_of_the_players_own_is_still_one(tmp_path):
    score = trio(6)
    gestures = played(score, "midi", 0, 10, 1.0) + played(score, "midi", 8, 24, 14.0)
    [verdict] = verdicts(RecordedEnsemble(score, tmp_path).seat(1, gestures).at(12.0, Start()).play())
    assert verdict.stops == 1


@pytest.mark.parametrize("source", ["tap", "midi"])
def test_a_loop_is_judged_in_its_own_bars_though_the_piece_has_them_twice(tmp_path, source):
    score = score_of(line([60, 62, 64, 67, 69, 65, 62, 59] * 3), line([48] * 24))
    gestures = [each for turn in range(3) for each in played(score, source, 8, 16, 1.0 + 4 * turn)]
    rehearsal = RecordedEnsemble(score, tmp_path).seat(1, gestures, source=source).at(-1.5, SetLoop(first=3, last=4))
    [verdict] = verdicts(rehearsal.play(until=12.8))
    assert [each.bar for each in verdict.passes] == [3, 4] * 3 and verdict.stops == 0


def test_a_slow_beginners_first_notes_are_in_the_run_and_their_tuning_is_not(tmp_path):
    score = trio(3)
    notes = score.part(1).notes
    gestures = perform(notes[:1], steady(start=0.0)) + perform(notes, steady(50, start=4.0))
    rehearsal = RecordedEnsemble(score, tmp_path, count_in_bars=1).seat(1, gestures)
    rehearsal.run(25.0)
    [verdict] = verdicts(rehearsal)
    assert verdict.summary.startswith("All 12 notes were right") and verdict.stops == 0
