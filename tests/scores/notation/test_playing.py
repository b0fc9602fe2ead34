import pytest

from scores.instruments import program_named
from scores.midi.smf import EXPRESSION, PEDAL
from tests.support.notation import CLOSE, OPEN, backup, direction, dynamic, note, words

BAR = " C4 D4 E4 F4 "


def velocities(score):
    return [note.velocity for note in score.part(1).notes]


def hairpin(kind):
    return direction(f'<wedge type="{kind}"/>')


def touch(name):
    return note("C4", 1, f"<articulations><{name}/></articulations>")


def test_dynamics_grow_from_pp_to_ff(read):
    played = velocities(read(["".join(dynamic(sign) + "C4:0.5" for sign in ("pp", "p", "mp", "mf", "f", "ff"))]))
    assert played == sorted(set(played))


@pytest.mark.parametrize("swell", [hairpin("crescendo") + BAR + hairpin("stop"), words("cresc.") + BAR])
def test_a_crescendo_leads_to_the_next_dynamic(read, swell):
    assert velocities(read([dynamic("p") + swell, dynamic("f") + "G4:4"])) == [54, 64, 73, 82, 92]


def test_a_hairpin_with_no_goal_moves_about_one_step_and_stays(read):
    played = velocities(read([dynamic("f") + hairpin("diminuendo") + BAR + hairpin("stop"), BAR]))
    assert played == [92, 88, 84, 80, 76, 76, 76, 76]


def test_a_held_note_swells_unless_it_is_a_piano_s(read):
    bars = [dynamic("p") + hairpin("crescendo") + "C4:4" + hairpin("stop"), dynamic("f") + "C4:4"]
    oboe, piano = read(bars, bars, names=["Oboe", "Piano"]).parts
    values = [control.value for control in oboe.controls if control.number == EXPRESSION]
    assert values == sorted(values) and values[0] < 85 and values[-1] == 127
    assert not piano.controls


def test_accents_and_sforzandi_touch_one_note_only(read):
    plain, accent, sforzando, after = velocities(read(["C4" + touch("accent") + dynamic("sfz") + "C4 C4"]))
    assert plain == after < accent < sforzando
    assert velocities(read([dynamic("fp") + "C4 C4"])) == [92, 54]


def test_a_repeat_returns_to_the_dynamic_of_its_first_bar(read):
    assert velocities(read([dynamic("p") + "C4:4", OPEN + "C4:2" + dynamic("f") + "C4:2" + CLOSE])) == [
        54,
        54,
        92,
        54,
        92,
    ]


def test_a_dynamic_holds_for_both_hands_unless_each_has_its_own(read):
    left = backup(4) + "{}" + note("C3", 4, more="<staff>2</staff>")
    own = direction("<dynamics><pp/></dynamics>", "<staff>2</staff>")
    score = read([dynamic("f") + "C5:4" + left.format(""), dynamic("ff") + "C5:4" + left.format(own)])
    assert velocities(score) == [92, 92, 42, 106]


def test_articulation_sets_the_length(read):
    slurred = note("C4", 1, '<slur type="start"/>') + "D4" + note("E4", 1, '<slur type="stop"/>')
    notes = read([touch("staccatissimo") + touch("staccato") + touch("detached-legato") + "C4", slurred]).part(1).notes
    assert [round(note.length_quarters, 2) for note in notes] == [0.3, 0.5, 0.75, 0.92, 1, 1, 0.92]
    assert {note.written_quarters for note in notes} == {1}


def test_pizzicato_lasts_until_arco_and_a_repeat_restores_the_bow(read):
    bars = ["C4:2" + words("pizz.") + "C4:2" + CLOSE, "C4:2" + words("arco") + "C4:2"]
    assert [note.program for note in read(bars, names=["Viola"]).part(1).notes] == [41, 45, 41, 45, 45, 41]


def test_the_pedal_is_changed_and_never_left_down(read):
    bar = direction('<pedal type="start"/>') + "C4:2" + direction('<pedal type="change"/>') + "D4:2"
    controls = read([bar]).part(1).controls
    assert {control.number for control in controls} == {PEDAL}
    assert [(control.offset_quarters, control.value) for control in controls] == [(0, 127), (2, 0), (2.1, 127), (4, 0)]


def test_the_file_s_program_counts_before_the_name_and_may_change(read):
    entry = "".join(
        f'<score-instrument id="{name}"/><midi-instrument id="{name}"><midi-program>{program}</midi-program>'
        "</midi-instrument>"
        for name, program in (("a", 69), ("b", 70))
    )
    part = read(["C4" + note("C4", more='<instrument id="b"/>') + "C4"], names=["Violin"], entries=[entry]).part(1)
    assert [note.program for note in part.notes] == [68, 69, 69]


def test_names_count_where_every_part_was_left_on_the_first_program(read):
    entry = '<midi-instrument id="a"><midi-program>1</midi-program></midi-instrument>'
    score = read([BAR], [BAR], names=["Violin", "Piano"], entries=[entry, entry])
    assert [part.program for part in score.parts] == [40, 0]


NAMES = {
    40: ["Violino II", "1st Violins", "Geige", "Violon", "Скрипка", "ヴァイオリン", "第1ヴァイオリン", "Vln. 2"],
    41: ["Viola", "Bratsche"],
    42: ["Violoncello", "Violoncelle", "Vc.", "チェロ"],
    43: ["Contrabbasso", "Kontrabass", "Contrebasse", "Double Bass", "Bass"],
    71: ["Bass Clarinet", "Klarinette in B", "Clarinetto"],
    73: ["Querflöte", "Flûte", "Flauto I", "Флейта"],
    74: ["Altblockflöte", "Flauto dolce"],
    69: ["Cor anglais", "Corno inglese"],
    60: ["Corni in F", "Cor", "Waldhorn"],
    57: ["Bass Trombone", "Posaune"],
    56: ["Tromba", "Piccolo Trumpet"],
    66: ["Tenor Saxophone"],
    53: ["Soprano", "Alto", "Tenor", "Singstimme"],
    0: ["Klavier", "Something else"],
}


@pytest.mark.parametrize(("program", "names"), NAMES.items())
def test_instruments_are_known_by_name(program, names):
    assert {name: program_named([name]) for name in names} == dict.fromkeys(names, program)


def test_a_bass_with_words_is_a_singer(read):
    assert read([note("C3", 4, more="<lyric><text>Ah</text></lyric>")], names=["Bass"]).part(1).program == 53


def test_a_quartet_sits_from_left_to_right_and_a_soloist_in_the_middle(read):
    pans = [part.pan for part in read(*[[BAR]] * 4, names=["Violin I", "Violin II", "Viola", "Cello"]).parts]
    assert pans == sorted(set(pans)) and pans[0] < 0 < pans[-1]
    assert read([BAR], names=["Violin"]).part(1).pan == 0
