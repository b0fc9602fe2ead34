"""Hearing a part, and a take with the orchestra."""

import io
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from bridge.events import NoteStart
from conductor.runtime.attempts import write_report
from practice.playback import take_with_orchestra, written_part
from scores.errors import InputError
from scores.pupil_instruments import PUPIL_INSTRUMENTS
from shared_state.messages.gestures import Tap
from tests.support.ensemble import steady, trio
from tests.support.history import RecordedEnsemble
from tests.support.music import perform
from tests.support.sound import RATE, saved, voice


def starts(playback, part):
    return [event for event in playback.events if isinstance(event, NoteStart) and event.performer.part == part]


def heard_again(rehearsal, **changes):
    attempt = replace(rehearsal.play().attempts()[0], **changes)
    verdict = write_report(rehearsal.score, "", replace(attempt, source="midi")).verdict
    return take_with_orchestra(rehearsal.score, attempt, verdict)


def test_a_part_is_heard_alone_at_the_tempo_and_on_the_pupils_instrument():
    playback = written_part(trio(), [1], 0.5, 0, PUPIL_INSTRUMENTS["tuba"])
    first, second, *_ = starts(playback, 1)
    assert (second.time - first.time, first.note.program, first.note.pitch) == (1.0, 58, 62 - 24)
    assert not starts(playback, 2) and playback.start_of(3) == pytest.approx(8, abs=0.2)
    with pytest.raises(InputError, match="nothing to hear"):
        playback.start_of(13)


def test_excerpts_follow_each_other_with_every_place_once():
    playback, seconds, places = written_part(trio(8), [1], 1.0, 0, None), 0.0, []
    while seconds is not None:
        excerpt = playback.excerpt(seconds, None)
        sound, rate = soundfile.read(io.BytesIO(excerpt.flac))
        assert abs(sound).max() > 0.02 and len(sound) / rate > excerpt.places[-1][0] + 1
        places += [(seconds + at, 4 * (bar - 1) + offset) for at, bar, offset in excerpt.places]
        seconds = excerpt.next_seconds
    assert places == [(quarters / 2, quarters) for quarters in range(32)]


@pytest.mark.parametrize("source", ["midi", "tap"])
def test_a_classmates_part_is_made_up_in_time_with_the_take_and_their_slips_are_not_heard(tmp_path, source):
    score = trio(4)
    notes, slipping = (
        score.part(1).notes,
        [replace(n, pitch=n.pitch + (n.place_quarters == 5)) for n in score.part(3).notes],
    )
    own = perform(notes, steady(100)) if source == "midi" else [Tap(time=steady(100)(n.place_quarters)) for n in notes]
    rehearsal = RecordedEnsemble(score, tmp_path).seat(1, own, source=source).seat(3, perform(slipping, steady(100)))
    playback = heard_again(rehearsal)
    tune, middle, bass = (starts(playback, part) for part in (1, 2, 3))
    assert [each.note.pitch for each in bass] == [note.pitch for note in score.part(3).notes]
    assert [each.time for each in bass] == pytest.approx([each.time for each in tune], abs=0.01)
    assert len(middle) == len(rehearsal.notes(2))


def test_a_microphones_sound_is_mixed_in_at_its_time_or_its_lack_is_named(tmp_path):
    score = trio(4)
    rehearsal = RecordedEnsemble(score, tmp_path).seat_playing(1, steady())
    sound = saved(tmp_path / "take.flac", voice([(5.0, 5.5, 100)], hiss=0))
    playback = replace(heard_again(rehearsal, sound=sound), events=[])
    mix, rate = soundfile.read(io.BytesIO(playback.excerpt(2.0, None).flac))
    assert np.flatnonzero(abs(mix[:, 0]) > 0.02)[0] / rate == pytest.approx(3.0, abs=0.02) and rate != RATE
    with pytest.raises(InputError, match="not stored"):
        heard_again(rehearsal, source="mic")
