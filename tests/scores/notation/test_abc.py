"""ABC text as a score."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scores.errors import InputError
from scores.loading import load_score, notation_of


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("abc") / "tune.abc"

    def read(body, header="M:4/4\nL:1/4\nK:C", encoding="utf-8", newline="\n"):
        path.write_bytes(f"X:1\nT:Für Zoë\n{header}\n{body}\n".replace("\n", newline).encode(encoding))
        return load_score(path)

    read.path = path
    return read


def pitches(score, part=1):
    return [note.pitch for note in score.part(part).notes]


def lengths(score):
    return [round(note.written_quarters, 3) for note in score.part(1).notes]


def test_accidentals_hold_for_the_bar_and_over_a_tie(read):
    assert pitches(read("F =F F f | F ^c2 c- | c c _B, b' |", "M:4/4\nL:1/4\nK:G")) == [
        *(66, 65, 65, 78),
        *(66, 73, 73),
        *(72, 58, 95),
    ]


@pytest.mark.parametrize(
    ("key", "played"), [("Bb", 70), ("Dm", 70), ("D dorian", 71), ("F#m", 71), ("C clef=bass", 71)]
)
def test_keys(read, key, played):
    assert pitches(read("B4|", f"L:1/4\nK:{key}")) == [played]


def test_lengths(read):
    score = read("C>D E/F/ G3/4A// | (3CDE C<D | C5/2 z/ [CEG] |")
    assert lengths(score) == [1.5, 0.5, 0.5, 0.5, 0.75, 0.25, *[0.667] * 3, 0.5, 1.5, 2.5, 1, 1, 1]


def test_repeats_endings_and_a_pickup(read):
    score = read("G |: C4 |1 D4 :|2 E4 |]")
    assert pitches(score) == [67, 60, 62, 60, 64]
    assert [bar.label for bar in score.bars] == ["0", "1", "2", "1", "3"]


def test_voices_marks_dynamics_tempo_and_chord_symbols(read):
    header = 'M:6/8\nL:1/8\nQ:3/8=60\nV:a name="Flöte"\nV:b name="Low" clef=bass\n%%MIDI program 42\nK:C'
    score = read('V:a\n[P:A] !p!"Am"A6 | !f!c6 |\nw: la-la\nV:b\nZ | C,6 |', header)
    assert [(part.name, part.program) for part in score.parts] == [("Flöte", 73), ("Low", 42)]
    soft, loud = score.part(1).notes
    assert soft.velocity < loud.velocity and pitches(score, 2) == [48]
    assert (score.bars[0].mark, score.tempos[0].bpm, score.chords[0].root) == ("A", 90, 9)
    assert [each.text for each in notation_of(read.path).iter("syllabic")] == ["begin", "end"]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_as_an_editor_saves_it(read, encoding, newline):
    score = read("“Am”C D E c’ | % a comment", encoding=encoding, newline=newline)
    assert (score.title, pitches(score)) == ("Für Zoë", [60, 62, 64, 84])


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("C D E F G |", "line 6: a bar has 5 beats"),
        ("C4 |\nC D I F |", "line 7: cannot read 'I F |'"),
        ("V:1\nC4|\nV:2\nC3|", "line 9: a bar has 3 quarter notes here, and 4 in line 7"),
        ("V:1\nC4|C4|\nV:2\nC4|", "has 1 bars, and the first has 2"),
        ("C4/3|", "For a triplet"),
        ("K:H\nC4|", "K:H is no key"),
        ("C4|\nX:2", "a second tune"),
        ("", "no notes"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, body, complaint):
    with pytest.raises(InputError) as refusal:
        read(body)
    assert complaint in str(refusal.value)


TOKENS = [*"CGcz|-()>< {}", "2", "/", "^", ",", "(3", "|:", ":|", "|1", "[2", "[CE]", "Z2", "!p!", '"D7"', "\n"]
TOKENS += ["[K:Eb]", "[M:3/4]", "[V:2]", "[P:A]", "\nw:a b\n", "0", "H", "!<(!"]


@settings(max_examples=200)
@given(tokens=st.lists(st.sampled_from(TOKENS), max_size=14))
def test_any_text_is_read_or_refused(read, tokens):
    with suppress(InputError):
        score = read("".join(tokens), "M:4/4\nL:1/8\nK:C")
        assert score.parts and score.bars
