"""The report on takes from a microphone: neighbours, chords, vibrato, and takes without the part."""

from pathlib import Path

import numpy as np
import pytest

from bridge.takes import take_of
from practice.report import build_report
from practice.report.judge import judge
from practice.report.model import FAULTS
from tests.support.music import line, score_of
from tests.support.sound import RATE, frames_of, voice
from tests.support.takes import tune

TUNE = tune(20)
BELOW = [pitch - (12 if n == 9 else (8, 3, 9)[n % 3]) for n, pitch in enumerate(TUNE)]
DUET = score_of(line(TUNE), line(BELOW))


def sound(pitches, **manner):
    return voice([(0.5 + n / 2, 0.97 + n / 2, pitch) for n, pitch in enumerate(pitches) if pitch], **manner)


def heard(samples):
    return take_of(frames_of(samples), Path("take"))


def faults(findings):
    return [
        (mark.verdict, mark.place_quarters, mark.written_pitch) for mark in findings.marks if mark.verdict in FAULTS
    ]


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (lambda: np.zeros(2 * RATE), "Nothing was played"),
        (lambda: sound([50 + n * 7 % 23 for n in range(16)]), "other music"),
        (lambda: sound(BELOW) + sound([43, 45, 41, 46] * 5), "only the other parts"),
    ],
)
def test_a_take_without_the_part_gets_no_verdict_and_says_why(samples, reason):
    trio = score_of(line(TUNE), line(BELOW), line([43, 45, 41, 46] * 5))
    report = build_report(trio, heard(samples()), 1, None)
    assert reason in report.summary
    assert (report.figures.notes, report.figures.right_percent, report.passages) == (0, None, ())


def test_beside_a_neighbour_slips_are_found_and_a_note_that_they_double_is_unsure():
    unison = [*BELOW[:9], TUNE[9], *BELOW[10:]]
    played = [{5: pitch + 1, 9: None, 14: None}.get(n, pitch) for n, pitch in enumerate(TUNE)]
    findings = judge(score_of(line(TUNE), line(unison)), 1, heard(sound(played) + 0.7 * sound(unison)))
    assert faults(findings) == [("wrong", 5, TUNE[5]), ("missed", 14, TUNE[14])]
    assert [mark.verdict for mark in findings.marks if mark.place_quarters == 9] == ["unsure"]


def test_each_note_of_a_chord_is_judged():
    played = [{6: pitch - 1, 13: None}.get(n, pitch) for n, pitch in enumerate(BELOW)]
    findings = judge(DUET.merged((1, 2)), 1, heard(sound(TUNE) + sound(played)))
    assert faults(findings) == [("wrong", 6, BELOW[6]), ("missed", 13, BELOW[13])]
    assert findings.count("right") >= 34


def struck(strokes):
    """From (seconds, pitch, seconds of ringing)."""
    total = np.zeros(round((max(at for at, _, _ in strokes) + 1.5) * RATE))
    for at, pitch, length in strokes:
        tone = voice([(0, length, pitch)], tail_seconds=0.05, hiss=0)
        total[round(at * RATE) :][: len(tone)] += tone * np.exp(-3 * np.arange(len(tone)) / RATE)
    return total + np.random.default_rng(0).normal(0, 1e-4, len(total))


def test_struck_chords_that_ring_on_show_a_wrong_a_missed_and_a_brushed_key():
    keys = [*enumerate(TUNE), *((n, {6: pitch + 2, 13: None}.get(n, pitch)) for n, pitch in enumerate(BELOW))]
    strokes = [(0.5 + n / 2, pitch, 0.8) for n, pitch in keys if pitch]
    findings = judge(DUET.merged((1, 2)), 1, heard(struck([*strokes, (8.75, TUNE[16] + 1, 0.12)])))
    assert faults(findings) == [("wrong", 6, BELOW[6]), ("missed", 13, BELOW[13]), ("extra", 16, None)]
    assert findings.count("right") >= 36


def test_a_pupil_who_stops_among_neighbours_an_octave_below_is_not_praised_meanwhile():
    long = tune(30)
    octaves = [pitch - (12 if 12 <= n < 18 else (3, 10, 6)[n % 3]) for n, pitch in enumerate(long)]
    played = [None if 12 <= n < 18 else pitch for n, pitch in enumerate(long)]
    findings = judge(score_of(line(long), line(octaves)), 1, heard(sound(played) + 0.7 * sound(octaves)))
    right = {mark.place_quarters for mark in findings.marks if mark.verdict == "right"}
    assert len(right) >= 18
    assert not right & set(range(12, 18))


def test_a_sharp_that_is_always_forgotten_is_always_wrong():
    sharp = max(TUNE[4:], key=TUNE.count)
    findings = judge(DUET, 1, heard(sound([pitch - (pitch == sharp) for pitch in TUNE]) + 0.6 * sound(BELOW)))
    verdicts = [mark.verdict for mark in findings.marks if mark.written_pitch == sharp]
    assert "right" not in verdicts
    assert verdicts.count("wrong") >= 2


def test_a_breath_among_neighbours_makes_no_note_wrong_or_missed():
    starts = [0.5 + n / 2 + 1.0 * (n > 7) for n in range(len(TUNE))]
    both = [voice([(at, at + 0.47, p) for at, p in zip(starts, part, strict=True)]) for part in (TUNE, BELOW)]
    findings = judge(DUET, 1, heard(both[0] + 0.7 * both[1]))
    assert not faults(findings)
    assert [onset.seconds for onset in findings.onsets if onset.place_quarters == 8] == [pytest.approx(5.5, abs=0.06)]


def test_a_wide_vibrato_is_judged_by_its_centre():
    findings = judge(DUET, 1, heard(sound(TUNE, vibrato=1.0)))
    assert findings.count("right") == len(findings.marks) == len(TUNE)
    assert not any(mark.out_of_tune for mark in findings.marks)


def test_a_held_phrase_end_is_not_blamed():
    starts = [0.5 + n / 2 + 0.9 * (n > 7) for n in range(len(TUNE) + 1)]
    samples = voice([(starts[n], starts[n + 1] - 0.03, pitch) for n, pitch in enumerate(TUNE)])
    report = build_report(DUET, heard(samples), 1, None)
    assert (report.figures.right_percent, report.stops, report.bars) == (100, (), ())


def test_frames_without_a_spectrum_are_still_judged():
    frames = [frame.model_copy(update={"spectrum": b""}) for frame in frames_of(sound(TUNE) + 0.6 * sound(BELOW))]
    findings = judge(DUET, 1, take_of(frames, Path("old")))
    assert not faults(findings)
    assert findings.count("right") >= 16
