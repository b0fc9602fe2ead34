import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scores.errors import InputError
from tests.support.notation import CLOSE, FINAL, OPEN, direction, metre, words

N = " C4:4 "
SEGNO, CODA = direction("<segno/>"), direction("<coda/>")


def close(**attributes):
    more = "".join(f' {name.replace("_", "-")}="{value}"' for name, value in attributes.items())
    return f'<barline location="right"><repeat direction="backward"{more}/></barline>'


def start(numbers):
    return f'<barline location="left"><ending type="start" number="{numbers}"/></barline>'


def ending(numbers, more=""):
    return start(numbers) + N + more + f'<barline location="right"><ending type="stop" number="{numbers}"/></barline>'


def order(score):
    return " ".join(str(bar.number) for bar in score.bars)


FORMS = {
    "repeat": ([N, OPEN + N, N + CLOSE, N], "1 2 3 2 3 4"),
    "count": ([OPEN + N + close(times=3), N], "1 1 1 2"),
    "count in words": ([OPEN + words("4x") + N + CLOSE, N], "1 1 1 1 2"),
    "nested": ([OPEN + N, OPEN + N + CLOSE, N + CLOSE], "1 2 2 3 1 2 2 3"),
    "unopened": ([N, N + CLOSE, N + CLOSE], "1 2 1 2 3 3"),
    "unclosed": ([N, OPEN + N, N], "1 2 3"),
    "opened on the barline before": ([N + OPEN.replace("left", "right"), N + CLOSE], "1 2 2"),
    "closed on the barline after": ([N, CLOSE.replace("right", "left") + N], "1 1 2"),
    "endings": ([N, ending(1, CLOSE), ending(2), N], "1 2 1 3 4"),
    "shared ending": ([N, ending("1, 2", CLOSE), ending(3)], "1 2 1 2 1 3"),
    "range of endings": ([N, ending("1.-3.", CLOSE), ending(4)], "1 2 1 2 1 2 1 3"),
    "alternating endings": ([N, ending("1,3", CLOSE), ending(2, CLOSE), ending(4)], "1 2 1 3 1 2 1 4"),
    "no second ending": ([N, ending(1, CLOSE), N], "1 2 1 3"),
    "short bracket": ([N, ending(1), N + CLOSE, ending(2)], "1 2 3 1 4"),
    "brackets never stopped": ([N, start(1) + N, N + CLOSE, start(2) + N, N], "1 2 3 1 4 5"),
    "brackets without numbers": ([N, ending("", CLOSE), ending("")], "1 2 1 3"),
    "brackets without a repeat": ([N, ending(1), ending(2)], "1 2 3"),
    "unopened after endings": ([N, ending(1, CLOSE), ending(2), N + CLOSE], "1 2 1 3 4 4"),
    "endings in a repeat": ([OPEN + N, OPEN + N, ending(1, CLOSE), ending(2, CLOSE)], "1 2 3 2 4 1 2 3 2 4"),
    "da capo in words": ([N + words("Fine") + FINAL, N + words("D.C. al Fine")], "1 2 1"),
    "da capo as sound": ([N + '<sound fine="yes"/>', N + '<sound dacapo="yes"/>'], "1 2 1"),
    "da capo with no fine": ([N, N + words("Da Capo")], "1 2 1 2"),
    "minuet and trio": ([N + CLOSE, N + words("Fine") + CLOSE, N + words("Men. D.C.") + CLOSE], "1 1 2 2 3 3 1 2"),
    "da capo printed early": ([N + words("Fine"), N + words("Da Capo"), N + CLOSE], "1 2 3 1 2 3 1"),
    "minuet with no fine": ([N + CLOSE, words("Trio") + N + words("Menuetto da capo") + CLOSE], "1 1 2 2 1"),
    "repeats asked for again": ([N + words("Fine") + CLOSE, N + words("D.C. con rep.")], "1 1 2 1 1"),
    "repeat after the jump": ([N + close(after_jump="yes"), N + words("D.C.")], "1 1 2 1 1 2"),
    "dal segno": ([N, SEGNO + N + words("Fine"), N + words("D.S. al Fine")], "1 2 3 2"),
    "coda in words": ([N + words("To Coda"), N + words("D.C. al Coda"), words("Coda") + N], "1 2 1 3"),
    "coda in signs": ([N + CODA, N + words("D.C. al Coda"), CODA + N], "1 2 1 3"),
    "coda sign over the next bar": ([N, CODA + N + words("D.C. al Coda"), CODA + N], "1 2 1 3"),
    "repeat in the coda": ([N + words("To Coda"), N + words("D.C."), OPEN + CODA + N + CLOSE], "1 2 1 3 3"),
    "coda after the fine": ([N + words("Fine"), N + words("D.C. e poi la Coda"), words("Coda") + N], "1 2 1 3"),
    "last ending after a jump": ([N, ending(1, CLOSE), ending(2), N + words("D.C.")], "1 2 1 3 4 1 3 4"),
    "ending for the da capo": ([N, ending(1, CLOSE), ending(2, words("D.C.")), ending(3)], "1 2 1 3 1 4"),
    "endings chosen by a jump": ([N, ending(1, words("D.C.")), ending(2)], "1 2 1 3"),
    "named segnos": (
        ['<sound segno="a"/>' + N, '<sound segno="b"/>' + N, N + '<sound dalsegno="a"/>'],
        "1 2 3 1 2 3",
    ),
    "words that only look like it": ([N + words("cresc. al fine"), N + words("ends")], "1 2"),
}


@pytest.mark.parametrize(("bars", "expected"), FORMS.values(), ids=FORMS)
def test_the_order_of_bars(read, bars, expected):
    assert order(read(bars)) == expected


def test_signs_on_any_one_staff_hold_for_all_parts(read):
    score = read(["C4:4" + CLOSE, "D4:4"], ["E4:4" + words("Fine"), "F4:4" + words("D.C. al Fine")])
    assert [[note.pitch for note in part.notes] for part in score.parts] == [[60, 60, 62, 60], [64, 64, 65, 64]]


def test_without_repeats_it_plays_straight_through_by_the_last_ending(read):
    bars = [N + words("Fine"), ending(1, CLOSE), ending(2), N + words("D.C. al Fine")]
    assert order(read(bars, repeats="none")) == "1 3 4"


def test_a_dal_segno_without_its_sign_is_reported(read):
    score = read([N, N + words("D.S.")])
    assert (order(score), score.warnings) == ("1 2", ("A D.S. without a segno is not taken (first in bar 2).",))


def test_movements_are_listed_and_keep_their_repeats_to_themselves(read):
    bars = [words("Allegro") + N, N + FINAL, metre(3, 4) + words("Menuetto") + "D4:3", "E4:3" + words("D.C.")]
    whole, second = (read(bars, labels=[1, 2, 1, 2], movement=number) for number in (None, 2))
    assert [(each.title, each.first_bar, each.last_bar) for each in whole.movements] == [
        ("Allegro", 1, 2),
        ("Menuetto", 3, 4),
    ]
    assert (order(whole), order(second)) == ("1 2 3 4 3 4", "3 4 3 4")
    assert [hold.end_quarters for hold in whole.holds] == [8]
    with pytest.raises(InputError, match=r"no movement 3. Choose from 1 to 2"):
        read(bars, labels=[1, 2, 1, 2], movement=3)


def test_a_trio_with_its_own_bar_numbers_is_no_new_movement(read):
    score = read([N, N + words("Fine") + FINAL, metre(4, 4) + N, N + words("D.C.")], labels=[1, 2, 1, 2])
    assert order(score) == "1 2 3 4 1 2"


SIGNS = [OPEN, CLOSE, close(times=3), start(1), start(2), start("2,3"), SEGNO, CODA, FINAL]
SIGNS += [words(text) for text in ("Fine", "D.C.", "D.S. con rep.", "To Coda", "Coda")]
SOME_SIGNS = st.lists(st.sampled_from(SIGNS), max_size=2).map("".join)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=120)
@given(st.lists(st.tuples(SOME_SIGNS, SOME_SIGNS), min_size=1, max_size=6))
def test_any_jumble_of_signs_ends_and_keeps_the_parts_together(read, signs):
    score = read([before + N + after for before, after in signs], ["E4:2"] * len(signs))
    starts = [bar.start_quarters for bar in score.bars]
    assert all([note.onset_quarters for note in part.notes] == starts for part in score.parts)
