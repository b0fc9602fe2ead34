"""The microphone's follower, on made-up voices that go through the real analyser."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.following import make_follower
from agents.tempo_map import TempoMap
from scores.model import Note, Ornament
from shared_state.messages.frames import Frame
from shared_state.messages.sounds import NoteOn
from tests.support.music import line, score_of
from tests.support.sound import RATE, frames_of, tones_of, voice

TUNE = line([60, 62, 64, 65, 67, 67, 69, 72, 71, 67, 64, 66, 67, 62, 59, 60], [1, 1, 0.5, 0.5, 1, 2, 1, 1] * 2)
GUITAR, VOICE = 25, 53
SLURRED = [replace(note, program=VOICE) for note in line([60, 62, 64, 65, 67, 69, 68, 72, 71, 67, 64, 65], 0.5)]


def follow(notes, sound, rate=RATE):
    score = score_of(notes)
    follower = make_follower(score, 1, "pupil", "mic", TempoMap(score))
    return [heard for frame in frames_of(sound, rate) for heard in follower.hear(frame)]


def moves(heard):
    return [note for note in heard if note.move != "stay"]


def assert_followed(notes, tones, heard, within_seconds=0.1):
    assert [note.place_quarters for note in moves(heard)] == [note.place_quarters for note in notes]
    for note, (start, _, _) in zip(moves(heard), tones, strict=True):
        assert 0 < note.time - start < within_seconds


def test_each_note_is_announced_at_once_and_settled_shortly_after():
    tones = tones_of(TUNE)
    heard = follow(TUNE, voice(tones))
    assert_followed(TUNE, tones, heard)
    for note, (start, _, _) in zip(TUNE, tones, strict=True):
        settled = [each for each in heard if each.place_quarters == note.place_quarters][1]
        assert (settled.move, settled.verdict, settled.written_pitch) == ("stay", "right", note.pitch)
        assert settled.time - start < 0.2
        assert abs(settled.onset_time - start) < settled.blur_seconds < 0.06
        assert settled.confidence > (0.9 if note.place_quarters else 0.8)  # one note alone might be any music


@pytest.mark.parametrize("style", [{}, {"vibrato": 0.5}, {"scoop": 1.5}], ids=["plain", "vibrato", "scoops"])
def test_legato(style):
    tones = tones_of(SLURRED, seconds_a_quarter=0.8, legato=True)
    assert_followed(SLURRED, tones, follow(SLURRED, voice(tones, **style)), 0.2 if style else 0.1)


def test_a_section_repeats_its_notes_with_only_the_noise_of_its_tongues():
    notes = [replace(note, program=VOICE) for note in line([60, 62, 64, 64, 64, 65, 65, 67, 67, 67, 65, 64])]
    tones = tones_of(notes, legato=True)
    sound = sum(voice([(start, end, pitch + off) for start, end, pitch in tones]) for off in (-0.15, 0, 0.12)) / 2
    for start, _, _ in tones:
        sound[round((start - 0.02) * RATE) :][:1000] += np.random.default_rng(1).normal(0, 4e-3, 1000)
    told = moves(follow(notes, sound))
    assert [note.place_quarters for note in told] == [note.place_quarters for note in notes]
    assert [note.time for note in told] == pytest.approx([start for start, _, _ in tones], abs=0.1)


@pytest.mark.parametrize(("semitones", "program"), [(-31, 43), (36, 72)], ids=["double bass", "piccolo"])
def test_the_ends_of_the_range(semitones, program):
    notes = [replace(note, pitch=note.pitch + semitones, program=program) for note in TUNE[:10]]
    tones = tones_of(notes)
    assert_followed(notes, tones, follow(notes, voice(tones, 44_100), 44_100), 0.13)


@pytest.mark.parametrize(
    ("played", "told"),
    [(-12, 0), (3, 3), (12 * np.log2(415 / 440), -1.01), (12 * np.log2(442 / 440), 0.08)],
    ids=["an octave down", "a third up", "A=415", "A=442"],
)
def test_a_steady_difference_is_the_key(played, told):
    tones = tones_of(TUNE, shift=played)
    heard = follow(TUNE, voice(tones))
    assert_followed(TUNE, tones, heard)
    assert heard[-1].shift_semitones == pytest.approx(told, abs=0.03)


def test_a_singer_who_drifts_flat_is_followed_down():
    tones = [(start, end, pitch - 0.08 * n) for n, (start, end, pitch) in enumerate(tones_of(TUNE))]
    heard = follow(TUNE, voice(tones))
    assert_followed(TUNE, tones, heard)
    assert -1.3 < heard[-1].shift_semitones < -0.7


def test_notes_out_of_tune_are_mistakes_and_no_key():
    errors = {4: 0.4, 6: -1.0, 8: -0.4, 11: 1.0, 13: 0.3}
    tones = [(start, end, pitch + errors.get(n, 0)) for n, (start, end, pitch) in enumerate(tones_of(TUNE))]
    heard = follow(TUNE, voice(tones))
    assert {note.shift_semitones for note in heard} == {0}
    assert {note.place_quarters for note in heard if note.verdict == "wrong"} == {
        TUNE[n].place_quarters for n in (6, 11)
    }


@pytest.mark.parametrize(("again", "shift"), [(8, 0), (8, 2), (32, -3)], ids=["back", "in another key", "a skip"])
def test_a_player_who_starts_elsewhere_is_found(again, shift):
    chance = Random(3)
    notes = line([chance.choice([60, 62, 64, 65, 67, 69, 71, 72, 74]) for _ in range(48)], 0.5)
    tones = tones_of(notes[:20]) + tones_of(notes[again : again + 10], 8 - again / 4, shift=shift)
    found = moves(follow(notes, voice(tones)))[-5:]
    assert [note.place_quarters for note in found] == [note.place_quarters for note in notes[again + 5 : again + 10]]
    assert found[-1].shift_semitones == pytest.approx(shift, abs=0.2)


def test_another_tune_is_not_believed():
    chance = Random(5)
    other = line([chance.randrange(58, 76) for _ in range(20)], [chance.choice([0.5, 1]) for _ in range(20)])
    heard = follow(TUNE, voice(tones_of(other)))
    assert np.median([note.confidence for note in heard]) < 0.5


def test_a_trill_is_one_place_and_its_notes_are_told():
    trill = [
        Note(2 + n / 6, 1 / 6, 67 + 2 * (n % 2), 80, 2, 2, 0, Ornament.TRILL, n > 0, n % 2 == 0) for n in range(12)
    ]
    notes = line([60, 64]) + trill + line([69, 67, 72], start=4)
    tones = [(0.5 + note.onset_quarters / 2, 0.5 + (note.onset_quarters + 1) / 2, note.pitch) for note in notes]
    tones[-4] = (*tones[-4][:2], 67)
    tones[:-3] = [(start, min(end, 2.44), pitch) for start, end, pitch in tones[:-3]]
    heard = follow(notes, voice(tones))
    assert [note.place_quarters for note in moves(heard)] == [0, 1, 2, 4, 5, 6]
    assert moves(heard)[3].onset_time == pytest.approx(2.5, abs=0.05)
    assert sum(note.verdict == "ornament" and note.written_pitch == 69 for note in heard) >= 4


def test_double_stops():
    upper, lower = line([67, 69, 71, 72, 74, 72, 76, 79]), line([64, 65, 62, 64, 67, 69, 72, 67])
    tones = tones_of(upper)
    assert_followed(upper, tones, follow(upper + lower, voice(tones) + 0.9 * voice(tones_of(lower))))


def test_a_slowly_strummed_chord_is_one_onset():
    chords = [(43, 47, 50, 55, 59)] * 3 + [(48, 52, 55, 60, 64)] * 3 + [(50, 57, 62, 66, 69)] * 2
    notes, starts = [replace(note, program=GUITAR) for note in line(chords)], 0.5 + 0.7 * np.arange(len(chords))
    strings = [
        voice([(start + 0.04 * n, start + 0.66, chord[n]) for start, chord in zip(starts, chords, strict=True)])
        for n in range(5)
    ]
    heard = moves(follow(notes, sum(strings) / 3))
    assert [note.place_quarters for note in heard] == list(range(len(chords)))
    assert [note.time for note in heard] == pytest.approx(starts + 0.08, abs=0.08)


def test_a_scoop_up_to_the_first_note_is_no_other_key():
    heard = follow(SLURRED, voice(tones_of(SLURRED[:3], seconds_a_quarter=1.2), scoop=2.5))
    assert {note.shift_semitones for note in heard} == {0}
    assert heard[1].confidence > 0.5


def test_a_held_note_and_a_breath_are_no_notes():
    tones = tones_of(TUNE[:6]) + tones_of(TUNE[6:], 2.3)
    tones[5] = (tones[5][0], 4.6, tones[5][2])
    sound = voice(tones, vibrato=0.3)
    sound[round(4.8 * RATE) : round(5.2 * RATE)] += np.random.default_rng(1).normal(0, 0.02, round(0.4 * RATE))
    assert_followed(TUNE, tones, follow(TUNE, sound))


def test_silencing_a_take_changes_nothing_before():
    sound = voice(tones_of(TUNE[:8]), vibrato=0.3)
    whole = follow(TUNE, sound)
    for cut_seconds in (0.57, 1.515, 2.03, 3.4):
        silenced = np.where(np.arange(len(sound)) < cut_seconds * RATE, sound, 0)
        before = [note for note in follow(TUNE, silenced) if note.time <= cut_seconds]
        assert before == [note for note in whole if note.time <= cut_seconds]


def test_thirty_decibels_quieter_is_the_same():
    sound = voice(tones_of(TUNE), hiss=3e-3)
    loud, quiet = follow(TUNE, sound), follow(TUNE, sound * 10**-1.5)
    assert len(loud) > len(TUNE)
    assert [(n.time, n.place_quarters, n.velocity) for n in quiet] == [
        (n.time, n.place_quarters, n.velocity) for n in loud
    ]


def test_hum_and_hiss_are_no_player():
    time = np.arange(3 * RATE) / RATE
    hum = 0.002 * np.sin(2 * np.pi * 100 * time) + 0.001 * np.sin(2 * np.pi * 300 * time)
    assert follow(TUNE, hum + np.random.default_rng(2).normal(0, 3e-4, len(time))) == []


def test_silence_is_timed_from_the_end_of_the_tone():
    score = score_of(TUNE)
    follower = make_follower(score, 1, "pupil", "mic", TempoMap(score))
    since = {}
    for frame in frames_of(voice([(0.5, 1.5, 60)], tail_seconds=1)):
        follower.hear(frame)
        since[round(frame.time, 2)] = follower.silent_since
    assert since[1.2] is None
    assert since[2.4] == pytest.approx(1.5, abs=0.06)


PITCHES = st.floats(0, 140) | st.sampled_from([60.0, 62.0, 64.0])
SOUNDS = st.fixed_dictionaries(
    {
        "pitch": st.none() | PITCHES,
        "clarity": st.sampled_from([0.0, 0.6, 0.9, 1.0]),
        "level_db": st.floats(-200, 200) | st.just(-20.0),
        "novelty": st.floats(0, 1),
        "partials": st.lists(st.tuples(PITCHES, st.floats(-200, 200)), max_size=3).map(tuple),
    }
)
GAPS = st.sampled_from([0.0, 0.0, 0.3, -2.0, 1e5])


@given(st.lists(st.tuples(SOUNDS, GAPS, st.booleans()), max_size=15), st.sampled_from([TUNE, TUNE[:1]]))
def test_any_frames_at_any_times_give_places_of_the_part(stretches, notes):
    score, time = score_of(notes), 0.0
    follower = make_follower(score, 1, "pupil", "mic", TempoMap(score))
    for sound, gap_seconds, accompanied in stretches:
        time += gap_seconds
        if accompanied:
            follower.accompany(time, time)
            follower.overhear(NoteOn(part=2, time=time, until=time + 1, pitch=48, velocity=80))
        for _ in range(14):
            time += 0.01
            for heard in follower.hear(Frame(time=time, **sound)):
                assert heard.time == time
                assert heard.place_quarters in {note.place_quarters for note in notes}
