from xml.etree.ElementTree import parse

import mido
import numpy as np
import pytest
import soundfile

from conductor.commands import dynamics, transcribe
from practice.loudness.curves import split_loudness
from practice.loudness.recording import measure, open_recording
from scores.errors import InputError
from scores.loading import load_score
from tests.support.command import ripieno, rows
from tests.support.phrases import RATE, phrase, saved

TUNE = [67, 69, 71, 72, 74, 71, 69, 66, 67, 62, 67]
VALUES = [1, 0.5, 0.5, 1, 1, 1.5, 0.5, 2, 1, 1, 2]


def midi_take(path, pitches=TUNE, values=VALUES):
    track = mido.MidiTrack()
    for pitch, value in zip(pitches, values, strict=True):
        track += [mido.Message("note_on", note=pitch), mido.Message("note_off", note=pitch, time=round(576 * value))]
    mido.MidiFile(tracks=[track]).save(path)
    return path


def swelling(**more):
    return phrase(TUNE, gain_db=lambda share: 8 * np.sin(np.pi * share), **more)


def curves_of(path):
    return split_loudness(measure(open_recording(path)))


def span_db(curves):
    return np.ptp(curves.dynamics[curves.sounding])


def test_an_agent_plays_back_what_was_played_in(tmp_path):
    score = tmp_path / "tune.musicxml"
    done = ripieno("transcribe", midi_take(tmp_path / "Tom & <Jürgen>.mid"), "-o", score, "--csv")
    written = rows(done.stdout)
    assert [(row["pitch"], row["length"]) for row in written] == list(zip(TUNE, VALUES, strict=True))
    assert "G major, at 100" in done.stderr
    assert parse(score).findtext("work/work-title") == "Tom & <Jürgen>"
    played = rows(ripieno("render", score, "-o", tmp_path / "back.mid", "--csv").stdout)
    assert [row["pitch"] for row in played] == TUNE
    assert np.diff([row["time"] for row in played]) == pytest.approx(
        np.diff([row["time"] for row in written]), abs=0.08
    )


def test_a_recording_is_written_down_as_told(tmp_path):
    take = saved(tmp_path / "tune.flac", phrase([None, *TUNE], 0.6 * np.array([1, *VALUES])))
    transcribe.command(take, tmp_path / "tune.xml", bpm=100, metre="2/4", pickup=0, key="D", instrument="viola")
    score = load_score(tmp_path / "tune.xml")
    (part,) = score.parts
    assert [(note.pitch, note.written_quarters) for note in part.notes] == list(zip(TUNE, VALUES, strict=True))
    assert (part.name, part.program, score.bars[0].beats, len(score.bars)) == ("Viola", 41, 2, 6)
    assert parse(tmp_path / "tune.xml").findtext(".//key/fifths") == "2"


@pytest.mark.parametrize(
    ("values", "options", "complaint"),
    [
        ([], {}, "no notes"),
        ([1, 1, 1], {}, "too few notes"),
        ([1, 1, 1, 3100], {}, "longer than 30 minutes"),
        (VALUES, {"bpm": float("nan")}, "from 20 to 400"),
        (VALUES, {"metre": "4/5"}, "not a metre"),
        (VALUES, {"key": "H"}, "not a key"),
        (VALUES, {"metre": "3/4", "pickup": 3}, "does not fit a bar"),
        (VALUES, {"instrument": "kettle of fish"}, "not an instrument"),
    ],
)
def test_what_cannot_be_transcribed(tmp_path, values, options, complaint):
    take = midi_take(tmp_path / "take.mid", TUNE[: len(values)], values)
    with pytest.raises(InputError, match=complaint):
        transcribe.command(take, tmp_path / "out.musicxml", **options)
    assert list(tmp_path.iterdir()) == [take]


def test_the_curves_add_up_and_are_plotted(tmp_path):
    take, plot = saved(tmp_path / "take.wav", swelling()), tmp_path / "plot.svg"
    table = rows(ripieno("dynamics", take, "--csv", "--plot", plot).stdout)
    assert list(table[0]) == ["time", "loudness", "dynamics", "articulation"]
    assert all(abs(row["dynamics"] + row["articulation"] - row["loudness"]) < 0.01 for row in table)
    assert max(table, key=lambda row: row["dynamics"])["time"] == pytest.approx(2.75, abs=0.3)
    assert {"Loudness", "Dynamics", "Articulation"} <= set(parse(plot).getroot().itertext())


@pytest.mark.parametrize("factor", [0, 2])
def test_dynamics_are_flattened_or_widened_in_stereo(tmp_path, factor):
    take, out = saved(tmp_path / "take.wav", swelling()[:, None] * [2, 1]), tmp_path / "out.flac"
    dynamics.command(take, widen=factor, output=out)
    assert span_db(curves_of(out)) == pytest.approx(factor * span_db(curves_of(take)), abs=1.3)
    sound, rate = soundfile.read(out)
    assert (sound.shape, rate) == ((5.5 * RATE, 2), RATE)
    assert sound[:, 0].std() == pytest.approx(2 * sound[:, 1].std(), rel=0.01)
    assert np.abs(sound).max() < 1


def test_a_pupil_gets_the_teachers_articulation_and_keeps_their_dynamics(tmp_path, capsys):
    pupil, out = saved(tmp_path / "pupil.wav", swelling(seconds=0.6)), tmp_path / "out.wav"
    teacher = saved(tmp_path / "teacher.wav", phrase(TUNE, 0.45, held=0.5))
    dynamics.command(pupil, compare=teacher, swap_articulation=True, output=out)
    assert "They differ most" in capsys.readouterr().out
    before, after = curves_of(pupil), curves_of(out)
    assert before.sounding.mean() > 0.85
    assert after.sounding.mean() == pytest.approx(0.5, abs=0.15)
    assert np.abs(after.dynamics - before.dynamics)[after.sounding].mean() < 1


@pytest.mark.parametrize(
    ("sound", "options", "complaint"),
    [
        (np.zeros(0), {}, "empty"),
        (np.zeros(RATE), {}, "silent"),
        (phrase([60]), {}, "less than 1 second"),
        (phrase([60], 0.005, held=9), {}, "less than 1 second"),
        (phrase(TUNE), {"widen": 2}, "Add -o"),
        (phrase(TUNE), {"widen": -1}, "out of range"),
        (phrase(TUNE), {"swap_articulation": True}, "--compare"),
    ],
)
def test_what_cannot_be_split(tmp_path, sound, options, complaint):
    with pytest.raises(InputError, match=complaint):
        dynamics.command(saved(tmp_path / "take.wav", sound), **options)


def test_midi_and_long_recordings_are_refused(tmp_path):
    with pytest.raises(InputError, match="measured on sound"):
        dynamics.command(midi_take(tmp_path / "take.mid"))
    soundfile.write(tmp_path / "long.wav", np.resize(np.int16([0, 9000]), 4000 * 1201), 4000)
    with pytest.raises(InputError, match="longer than 20 minutes"):
        dynamics.command(tmp_path / "long.wav")


def test_neither_take_is_overwritten(tmp_path):
    takes = [saved(tmp_path / name, phrase(TUNE)) for name in ("pupil.wav", "teacher.wav")]
    before = takes[0].read_bytes()
    for take in takes:
        with pytest.raises(InputError, match="also an input"):
            dynamics.command(takes[0], compare=takes[1], widen=2, output=take)
        assert take.read_bytes() == before
