import pytest
from pytest import approx

from scores.model import Ornament
from tests.support.notation import TIE_BACK, TIE_ON, metronome, note

TWO_FLATS = "<attributes><key><fifths>-2</fifths></key></attributes>"
SLOW = metronome(60)


def sign(*names):
    return "<ornaments>" + "".join(name if "<" in name else f"<{name}/>" for name in names) + "</ornaments>"


def accidental(name):
    return f"<accidental-mark>{name}</accidental-mark>"


def grace(name, more=""):
    return note(name, lead="<grace/>", more=more)


def pitches(score):
    return [note.pitch for note in score.part(1).notes]


@pytest.mark.parametrize(
    ("signs", "kind", "expected"),
    [
        (["mordent"], "mordent", [74, 72, 74]),
        (["inverted-mordent"], "mordent", [74, 75, 74]),
        (["mordent", accidental("sharp")], "mordent", [74, 73, 74]),
        (["turn"], "turn", [75, 74, 72, 74]),
        (["inverted-turn"], "turn", [72, 74, 75, 74]),
        (["delayed-turn"], "turn", [74, 75, 74, 72, 74]),
        (["turn", accidental("natural"), accidental("sharp")], "turn", [76, 74, 73, 74]),
    ],
)
def test_ornaments_are_in_the_key_or_take_their_accidentals(read, signs, kind, expected):
    notes = read([TWO_FLATS + "r" + note("D5", 3, sign(*signs))]).part(1).notes
    assert [note.pitch for note in notes] == expected
    assert {(note.ornament, note.place_quarters, note.written_quarters) for note in notes} == {(kind, 1, 3)}
    assert notes[0].onset_quarters == 1
    assert [note.decorative for note in notes] == [False] + [True] * (len(notes) - 1)
    assert [note.principal for note in notes] == [pitch == 74 for pitch in expected]


def test_a_trill_has_the_same_speed_at_any_tempo_and_ends_on_its_note(read):
    for bpm in (40, 160):
        played = pitches(read([metronome(bpm) + note("C5", 4, sign("trill-mark"))]))
        assert played == [72, 74] * (len(played) // 2) + [72]
        assert len(played) / (4 * 60 / bpm) == approx(12.5, abs=1)


def test_an_accidental_earlier_in_the_bar_holds_for_a_trill(read):
    score = read(["F#5" + note("E5", 3, sign("trill-mark")), note("E5", 4, sign("trill-mark"))])
    by_bar = [{note.pitch for note in score.part(1).notes if note.place_quarters == place} for place in (1, 4)]
    assert by_bar == [{76, 78}, {76, 77}]


def test_a_transposed_trill_is_in_the_written_key(read):
    clarinet = "<attributes><key><fifths>2</fifths></key><transpose><chromatic>-2</chromatic></transpose></attributes>"
    assert set(pitches(read([clarinet + note("E5", 4, sign("trill-mark"))]))) == {74, 76}


def test_a_trill_on_a_chord_is_on_its_top_note(read):
    played = pitches(read([note("C4", 4, sign("trill-mark", accidental("flat"))) + note("G4", 4, lead="<chord/>")]))
    assert played.count(60) == 1 and set(played) == {60, 67, 68}


def test_a_trill_goes_on_over_a_tie(read):
    notes = read([note("C5", 4, sign("trill-mark"), TIE_ON), note("C5", 4, more=TIE_BACK)]).part(1).notes
    assert notes[-1].onset_quarters > 7.5 and {note.place_quarters for note in notes} == {0}


def test_a_trill_on_the_second_of_two_tied_notes_waits_for_it(read):
    notes = read([note("C5", 4, more=TIE_ON), note("C5", 4, sign("trill-mark"), TIE_BACK)]).part(1).notes
    assert notes[0].onset_quarters == 0 and notes[1].onset_quarters == approx(4, abs=0.2)


def test_a_trill_line_covers_the_notes_under_it(read):
    bar = note("C5", 1, sign("trill-mark", '<wavy-line type="start"/>')) + "D5"
    notes = read([bar + note("E5", 1, sign('<wavy-line type="stop"/>')) + "F5"]).part(1).notes
    assert {note.place_quarters for note in notes if note.ornament} == {0, 1, 2}


def test_a_trill_on_a_drum_is_a_roll(read):
    notes = read([note("C3", 4, sign("trill-mark"))], names=["Timpani"]).part(1).notes
    assert len(notes) > 16 and {(note.pitch, note.ornament) for note in notes} == {(48, Ornament.TREMOLO)}


@pytest.mark.parametrize(
    ("value", "quarters", "beams", "count"), [("half", 2, 1, 4), ("eighth", 0.5, 1, 2), ("half", 2, 3, 16)]
)
def test_a_tremolo_has_the_strokes_of_its_beams(read, value, quarters, beams, count):
    bar = SLOW + note("C4", quarters, sign(f"<tremolo>{beams}</tremolo>"), f"<type>{value}</type>")
    assert pitches(read([bar + note("E4", quarters, lead="<chord/>")])) == [60, 64] * count


def test_a_tremolo_between_two_notes_alternates(read):
    halves = (("C4", "start"), ("G4", "stop"))
    bar = "".join(
        note(name, 1, sign(f'<tremolo type="{end}">2</tremolo>'), "<type>half</type>") for name, end in halves
    )
    assert pitches(read([bar])) == [60, 67] * 4


@pytest.mark.parametrize(("way", "expected"), [("up", [60, 64, 67]), ("down", [67, 64, 60])])
def test_an_arpeggio_rolls_from_the_beat(read, way, expected):
    chord = note("C4", 4, f'<arpeggiate direction="{way}"/>') + "".join(
        note(n, 4, lead="<chord/>") for n in ("E4", "G4")
    )
    notes = read([chord]).part(1).notes
    assert [note.pitch for note in notes] == expected
    assert 0 == notes[0].onset_quarters < notes[1].onset_quarters < notes[2].onset_quarters < 0.25
    assert all(note.principal for note in notes)


@pytest.mark.parametrize(("name", "between"), [("Trombone", [61, 62, 63, 64]), ("Harp", [62, 64])])
def test_a_glissando_fills_the_way_to_the_next_note(read, name, between):
    bar = note("C4", 2, '<glissando type="start"/>') + note("F4", 2, '<glissando type="stop"/>')
    assert pitches(read([bar], names=[name])) == [60, *between, 65]


def test_grace_notes_come_before_their_place_and_carry_it(read):
    _, first, second, principal = read(["C4:4", grace("D4") + grace("E4") + "F4:4"]).part(1).notes
    assert 3.5 < first.onset_quarters < second.onset_quarters < principal.onset_quarters == 4
    assert {(note.ornament, note.place_quarters, note.decorative) for note in (first, second)} == {("grace", 4, True)}
    assert (principal.ornament, principal.decorative) == (None, False)


def test_a_grace_note_at_the_very_start_delays_its_note(read):
    first, principal = read([grace("D4") + "C4:4"]).part(1).notes
    assert 0 == first.onset_quarters < principal.onset_quarters < 0.2 and principal.place_quarters == 0


def test_grace_notes_after_a_trill_end_it(read):
    notes = read([note("D5", 2, sign("trill-mark")) + grace("C5") + grace("D5") + "r:2"]).part(1).notes
    assert [(note.ornament, note.pitch, note.place_quarters) for note in notes[-2:]] == [
        ("grace", 72, 0),
        ("grace", 74, 0),
    ]


def test_a_grace_note_tied_to_its_note_is_not_struck_twice(read):
    assert pitches(read(["r" + grace("C4", TIE_ON) + note("C4", 3, more=TIE_BACK)])) == [60]
