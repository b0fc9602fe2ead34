"""The report as a pupil, a teacher and the page get it."""

import csv
import io
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bridge.takes import open_take, take_of
from practice.report import build_report, class_csv, class_table, levelled, report_html
from scores.interpretation import Landmark
from shared_state.messages.gestures import Tap
from shared_state.messages.sounds import NoteOn
from tests.support.command import ripieno, rows
from tests.support.music import line, score_of
from tests.support.notation import metronome, musicxml
from tests.support.sound import RATE, frames_of, voice
from tests.support.takes import evenly, take, tune, write_notes

TUNE = tune(48)
SCORE = score_of(line(TUNE), line([36] * 48))
SLIPPED = [
    {5: pitch + 1, 21: None, 22: None, 41: pitch - 1, 42: pitch + 1, 45: pitch + 1}.get(n, pitch)
    for n, pitch in enumerate(TUNE)
]


def report_of(notes, **more):
    return build_report(SCORE, take(notes), 1, None, **more)


def verdict(report):
    return report.summary, report.passages, report.bars, report.stops, report.signs


def signs(html):
    return sorted(re.findall(r'class="sign (\w+)"', html))


def band(delay_seconds=0.0):
    times = [1 + n / 2 + delay_seconds for n in range(48)]
    return [NoteOn(part=2, time=t, until=t + 0.4, pitch=36, velocity=80, place_quarters=n) for n, t in enumerate(times)]


def sung(path, pitches, gain=1.0, delay_seconds=0.0):
    tones = [(0.5 + n / 2, 0.94 + n / 2, pitch) for n, pitch in enumerate(pitches) if pitch]
    sound = voice(tones, vibrato=0.3, scoop=1.0)
    crescendo = sound * np.linspace(0.4, 1.5, len(sound))
    soundfile.write(path, gain * np.pad(crescendo, (round(delay_seconds * RATE), 0)), RATE, "FLOAT")
    return levelled(open_take(path))


@pytest.fixture
def study(tmp_path):
    names = [f"{'C.D.EF.G.A.B'[pitch % 12]}{pitch // 12 - 1}" for pitch in TUNE]
    bars = [" ".join(names[first : first + 4]) for first in range(0, 48, 4)]
    path = tmp_path / "study.musicxml"
    path.write_text(musicxml([metronome(120) + bars[0], *bars[1:]], ["C2 C2 C2 C2"] * 12, names=["Flute", "Bass"]))
    return path


def test_the_command_writes_one_file_that_needs_nothing_else(study, tmp_path):
    clean, played = (
        write_notes(tmp_path / "clean.mid", evenly(TUNE)),
        write_notes(tmp_path / "Zoë.mid", evenly(SLIPPED)),
    )
    ripieno("rehearse", study, clean, "--part", 1, "-o", tmp_path / "plan.json")
    done = ripieno(
        "report", study, played, "--part", "flute", "--plan", tmp_path / "plan.json", "-o", tmp_path / "r.html"
    )
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "42 of 48 notes were right, at about 120 quarter notes a minute" in done.stdout
    assert signs(html) == ["missed"] * 2 + ["wrong"] * 4
    for words in ("Zoë", 'class="notehead"', "a semitone too low", "Your plan", "Loudness", "against the ensemble"):
        assert words in html
    assert not re.search(r'<script|src=|href="(?!#)|url\((?!data:)', html)


def test_a_class_gets_a_table_a_file_for_each_pupil_and_csv(study, tmp_path):
    (tmp_path / "b").mkdir()
    first, second = write_notes(tmp_path / "t.mid", evenly(TUNE)), write_notes(tmp_path / "b/t.mid", evenly(SLIPPED))
    bass = write_notes(tmp_path / "=1+1.mid", evenly([36] * 48))
    options = "--part", 1, "-o", tmp_path / "class.html", "--table", tmp_path / "class.csv", "--csv"
    figures = rows(ripieno("report", study, first, second, f"bass={bass}", *options).stdout)
    assert [(row["take"], row["wrong"], row["missed"]) for row in figures] == [(1, 0, 0), (2, 4, 2), (3, 0, 0)]
    links = re.findall(r'href="([^"]+)"', (tmp_path / "class.html").read_text(encoding="utf-8"))
    assert [len(signs((tmp_path / link).read_text(encoding="utf-8"))) for link in links] == [0, 6, 0]
    table = list(csv.DictReader(io.StringIO((tmp_path / "class.csv").read_text(encoding="utf-8-sig"))))
    assert [(row["Player"], row["Part"], row["Right (%)"]) for row in table[1:]] == [
        ("t", "Flute", "87"),
        ("'=1+1", "Bass", "100"),
    ]


def test_bad_input_is_named_and_nothing_is_written(study, tmp_path):
    good, out = write_notes(tmp_path / "good.mid", evenly(TUNE)), tmp_path / "r.html"
    assert "1 (Flute), 2 (Bass)" in ripieno("report", study, good, "-o", out, status=2).stderr
    assert "gone.mid" in ripieno("report", study, good, tmp_path / "gone.mid", "--part", 1, "-o", out, status=2).stderr
    endless = write_notes(tmp_path / "endless.mid", [(1, 60), (4000, 62)])
    assert "longer than 60 minutes" in ripieno("report", study, endless, "--part", 1, "-o", out, status=2).stderr
    assert not list(tmp_path.glob("*.html"))


def test_the_three_worst_passages_come_worst_first():
    report = report_of(evenly(SLIPPED))
    assert [(passage.first, passage.last) for passage in report.passages] == [(11, 12), (5, 6), (1, 2)]
    assert (report.passages[0].label, report.passages[0].why[:14]) == ("Bars 11–12", "3 wrong notes.")
    assert pickle.loads(pickle.dumps(report)) == report
    assert report_of(evenly(TUNE)).passages == ()


def test_it_tells_where_the_player_began_stopped_and_ended():
    report = report_of(evenly([*TUNE[8:22], None, None, None, None, *TUNE[22:34]]))
    assert report.stops == ("You waited 2.0 seconds before beat 3 of bar 6.",)
    assert report.remarks == ("You began in bar 3.", "You ended in bar 9.")
    assert (report.figures.missed, report.figures.bpm, report.signs) == (0, 120, ("stop",))


def test_a_bar_behind_the_ensemble_is_named_but_a_slow_input_is_not():
    played = [(time + 0.15 * (16 <= n < 20), pitch) for n, (time, pitch) in enumerate(evenly(TUNE))]
    for delay_seconds in (0.0, -0.2):
        assert report_of(played, ensemble=band(delay_seconds)).bars == (("Bar 5", "behind the ensemble"),)


def test_a_rallentando_is_remarked_on_unless_it_was_rehearsed():
    played = [(1 + n / 2 + n * n / 200, pitch) for n, pitch in enumerate(TUNE)]
    plan = [Landmark(n, time - 1, None, 1.0) for n, (time, _) in enumerate(played)]
    assert report_of(played).remarks == ("Your tempo went from about 104 in the first third to 67 in the last.",)
    assert report_of(played, landmarks=plan).remarks == ()


def test_keys_get_the_same_verdict_at_another_gain_and_delay():
    played = [(time, pitch, 40 + 2 * (n % 9)) for n, (time, pitch) in enumerate(evenly(SLIPPED))]
    louder_and_later = [(time + 0.237, pitch, 2 * velocity) for time, pitch, velocity in played]
    one, other = report_of(played, ensemble=band()), report_of(louder_and_later, ensemble=band())
    assert (verdict(one), one.figures) == (verdict(other), other.figures)
    assert one.plots[1] == other.plots[1]


def test_sound_gets_marks_and_intonation_and_the_same_at_another_gain_and_delay(tmp_path):
    changes = {6: TUNE[6] + 2.2, 12: None, 17: TUNE[17] - 0.3}
    pitches = [changes.get(n, pitch + 0.2) for n, pitch in enumerate(TUNE[:24])]
    report = build_report(SCORE, sung(tmp_path / "a.wav", pitches), 1, None)
    assert report.bars == (("Bar 2", "1 wrong note"), ("Bar 4", "1 missed note"), ("Bar 5", "1 flat note"))
    assert "20 cents sharp" in report.remarks[0]
    assert "Intonation" in report.plots[-1][0]
    heights = [float(y) for y in re.findall(r"[ML][\d.]+ ([\d.]+)", report.plots[1][0].split('d="')[3].split('"')[0])]
    assert heights[0] > heights[len(heights) // 2] > heights[-1], "the crescendo rises"
    other = build_report(SCORE, sung(tmp_path / "b.wav", pitches, gain=0.003, delay_seconds=0.123), 1, None)
    assert (verdict(other), other.figures, other.remarks) == (verdict(report), report.figures, report.remarks)


def test_a_chord_from_the_loudspeaker_is_not_blamed_on_the_singer():
    def sound(pitches):
        return voice([(0.5 + n / 2, 0.97 + n / 2, pitch) for n, pitch in enumerate(pitches)])

    harmony = sound([pitch - (7, 4, 0)[n % 3] for n, pitch in enumerate(TUNE[:20])])
    frames = frames_of(sound(TUNE[:20]) + 0.6 * harmony)
    figures = build_report(SCORE, take_of(frames, Path("room")), 1, None).figures
    assert not (figures.wrong or figures.extra or figures.missed)
    assert figures.notes + figures.unsure >= 18


@pytest.mark.parametrize("pitches", [[], [61], [50 + n * 7 % 23 for n in range(40)]])
def test_silence_or_another_piece_gets_no_verdict(pitches):
    report = report_of(evenly(pitches), name="Ann")
    assert "We could not" in report_html(report)
    assert (report.passages, report.bars, class_table([report])[1][3:7]) == ((), (), [""] * 4)


def test_taps_have_timing_but_no_right_or_wrong():
    taps = take_of([Tap(time=1 + n * 0.6) for n in range(48)], Path("taps"))
    for part in (0, 1):
        report = build_report(SCORE, taps, part, None)
        assert report.summary == "You tapped 48 notes, at about 100 quarter notes a minute, with no stops."
        assert (report.figures.right_percent, len(report.plots)) == (None, 3)


def test_names_stay_text():
    name = '@<img src="x">\n\udc80'
    report = build_report(replace(SCORE, title=name), take(evenly(TUNE)), 1, None, name)
    assert b"<img" not in report_html(report).encode()
    assert list(csv.reader(io.StringIO(class_csv([report]))))[1][0] == '\'@<img src="x">  '
