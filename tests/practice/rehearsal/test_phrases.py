from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from practice.rehearsal import interpret
from scores.errors import InputError
from scores.interpretation import Echo, Phrase
from tests.support.music import line, score_of
from tests.support.takes import SCALE, numbered, tune

THEME = tune(16)
DUET = score_of(line(THEME + tune(16, seed=3)), line([48] * 32))


def found(score, level):
    return [(p.start_quarters, p.end_quarters) for p in interpret(score, [1]).phrases if p.level == level]


def listed(folder, text, score=DUET, encoding="utf-8"):
    (folder / "phrases.txt").write_bytes(text.encode(encoding))
    return interpret(score, [1], phrases=folder / "phrases.txt")


def test_even_notes_fall_into_two_four_and_eight_bars():
    score = score_of(line(tune(64)))
    assert found(score, "sentence") == [(0, 32), (32, 64)]
    assert found(score, "phrase") == [(start, start + 16) for start in range(0, 64, 16)]
    assert found(score, "motif") == [(start, start + 8) for start in range(0, 64, 8)]


def test_phrases_end_at_long_notes_and_keep_their_upbeat():
    lengths = [1] * 17 + [3] + [1] * 9 + [3]
    assert found(score_of(line(tune(28), lengths, start=3)), "phrase") == [(3, 23), (23, 35)]


def test_a_phrase_begins_where_the_opening_comes_back():
    assert found(score_of(line(tune(20) + tune(12))), "phrase") == [(0, 20), (20, 32)]


@pytest.mark.parametrize(
    "answer",
    [THEME, [pitch - 7 for pitch in THEME], [SCALE[SCALE.index(pitch) - 2] for pitch in THEME]],
    ids=["unison", "transposed", "a third lower in the same key"],
)
def test_a_canon_is_an_echo(answer):
    score = score_of(line(THEME), line(answer, start=4))
    assert interpret(score, [1]).echoes == (Echo(2, 4, 20, model_part=1, model_start_quarters=0),)
    assert interpret(score, [2]).echoes == ()


@pytest.mark.parametrize("other", [line(tune(16, seed=5), start=4), line(THEME, 0.5, start=16)])
def test_other_notes_or_another_rhythm_are_no_echo(other):
    assert interpret(score_of(line(THEME), other), [1]).echoes == ()


def test_a_doubling_is_no_echo():
    assert interpret(score_of(line(THEME * 2), line([pitch - 12 for pitch in THEME * 2])), [1]).echoes == ()


def test_a_short_motif_is_echoed_once_it_is_named(tmp_path):
    score = score_of(line(THEME), line([pitch - 12 for pitch in THEME[:4]], start=8))
    assert interpret(score, [1]).echoes == ()
    assert listed(tmp_path, "motif 1 1 1", score).echoes == (Echo(2, 8, 12, 1, 0),)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("phrase 1 1:2.5 4:3\nmotif 1 5 6", "utf-8"),
        ("# für Anna\r\n\r\nPhrase  part 1\t1:2,5\t4:3  # tune\r\nMOTIF Part 1 5:1 6:4\r\n", "cp1252"),
        ("phrase,1,1:2.5,4:3\nmotif,1,5,6\n", "utf-8-sig"),
        ('"phrase";"Part 1";1:2,5;4:3\nmotif;1;5;6', "utf-16"),
    ],
)
def test_listed_phrases_take_the_place_of_found_ones(tmp_path, text, encoding):
    assert listed(tmp_path, text, encoding=encoding).phrases == (Phrase(1, 1.5, 15), Phrase(1, 16, 24, "motif"))


def test_a_listed_phrase_is_on_each_pass_of_a_repeat(tmp_path):
    phrases = listed(tmp_path, "phrase 1 2 3", numbered(DUET, [1, 2, 3, 4] * 2)).phrases
    assert phrases == (Phrase(1, 4, 12), Phrase(1, 20, 28))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("verse 1 1 4", "cannot read 'verse 1 1 4'"),
        ("phrase oboe 1 4", "no part 'oboe'"),
        ("phrase 1 1 40", "no bar '40'"),
        ("phrase 1 1:5 4", "bar 1 has no beat '5'"),
        ("phrase 1 4 2", "before it begins"),
    ],
)
def test_a_bad_line_is_named(tmp_path, text, reason):
    with pytest.raises(InputError, match=rf"phrases\.txt: line 2: .*{reason}"):
        listed(tmp_path, f"motif 1 1 2\n{text}")


@given(words=st.lists(st.text("0123:.,-e# ", max_size=5), min_size=2, max_size=3))
def test_any_line_is_a_phrase_or_is_refused(tmp_path_factory, words):
    with suppress(InputError):
        phrases = listed(tmp_path_factory.mktemp("phrases"), " ".join(["phrase 1", *words])).phrases
        assert all(0 <= phrase.start_quarters < phrase.end_quarters <= 32 for phrase in phrases)
