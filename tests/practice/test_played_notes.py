import numpy as np
import pytest

from bridge.audio.analyser import Analyser
from practice.played_notes import PlayedNote, played_notes
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import KeyDown, KeyUp, Pedal
from tests.support.sound import RATE, phrase


def sung(pitches):
    return [Frame(time=n / 100, pitch=float(pitch), clarity=1, level_db=-20) for n, pitch in enumerate(pitches)]


def test_keys_and_pedal():
    gestures = [
        KeyDown(time=0, pitch=60, velocity=70),
        Pedal(time=0.25, down=True),
        KeyUp(time=0.5, pitch=60),
        KeyDown(time=1, pitch=62, velocity=90),
        Pedal(time=2, down=False),
    ]
    assert played_notes(gestures) == [PlayedNote(0, 0.5, 60, 70, 1.5), PlayedNote(1, 1, 62, 90)]


def test_a_line_of_sound_with_a_repeated_note_and_a_rest():
    notes = played_notes(Analyser(RATE).feed(phrase([None, 60, 64, 64, None, 43, 79])))
    assert [note.pitch for note in notes] == [60, 64, 64, 43, 79]
    assert [note.onset_seconds for note in notes] == pytest.approx([0.5, 1, 1.5, 2.5, 3], abs=0.04)
    assert notes[2].length_seconds == pytest.approx(0.47, abs=0.06)


def test_vibrato_and_a_scoop_are_one_note():
    pitches = np.concatenate([np.linspace(58, 60, 10), 60 + 0.6 * np.sin(2 * np.pi * 6 * np.arange(100) / 100)])
    assert [note.pitch for note in played_notes(sung(pitches))] == [60]


def test_a_singer_between_two_keys_stays_in_one():
    notes = played_notes(sung(np.repeat([60.4, 62.55, 64.35, 65.52, 67.4], 40)))
    assert [note.pitch for note in notes] == [60, 62, 64, 65, 67]


def test_a_breath_that_seems_to_have_a_pitch_is_no_note():
    frames = sung(np.repeat([60, 99, 62, 64], 30))
    frames[30:60] = [frame.model_copy(update={"clarity": 0.6}) for frame in frames[30:60]]
    assert [note.pitch for note in played_notes(frames)] == [60, 62, 64]


def test_noise_has_no_notes():
    assert played_notes(Analyser(RATE).feed(np.random.default_rng(0).normal(0, 0.05, RATE))) == []
