from xml.etree.ElementTree import fromstring, tostring

import pytest

from practice.engraving import Layout, draw
from practice.engraving.extract import extract
from practice.engraving.sections import sections_of
from practice.engraving.staves import read_svg
from scores.loading import load_score, notation_of
from scores.pupil_instruments import PUPIL_INSTRUMENTS
from tests.support.notation import CLOSE, backup, metronome, musicxml, note, words

IN_B_FLAT = "<attributes><transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose></attributes>"
TWO_STAVES = '<attributes><staves>2</staves><clef number="2"><sign>F</sign><line>4</line></clef></attributes>'
LEFT_HAND = backup(4) + note("C3", 4, more="<voice>2</voice><staff>2</staff>")
CLARINET = [IN_B_FLAT + metronome(77) + "D4 E4 F#4 A4", words("&lt;script&gt;") + "D5:4" + CLOSE]
PIANO = [TWO_STAVES + "E4+G4:2 C5:2" + LEFT_HAND, "G4:4" + LEFT_HAND + CLOSE]


@pytest.fixture(scope="module")
def duet(tmp_path_factory):
    path = tmp_path_factory.mktemp("engraving") / "duet.musicxml"
    path.write_text(musicxml(CLARINET, PIANO), encoding="utf-8")
    return path


def shown(engraving):
    ids = {element.get("id") for page in engraving.pages for element in fromstring(page).iter()}
    assert {drawn.id for drawn in (*engraving.notes, *engraving.bars)} <= ids
    return sorted((drawn.part, drawn.bar, drawn.offset_quarters, drawn.pitch) for drawn in engraving.notes)


def written(score, parts):
    return sorted({(part.number, *score.locate(n.place_quarters), n.pitch) for part in parts for n in part.notes})


@pytest.mark.parametrize("engraved", [True, False])
def test_every_note_of_the_score_is_drawn_once_and_can_be_found(duet, engraved):
    score = load_score(duet)
    engraving = draw(score, notation_of(duet) if engraved else None)
    assert engraving.roll != engraved
    assert shown(engraving) == written(score, score.parts)
    assert [bar.bar for bar in engraving.bars] == [1, 2]
    [low], [high] = engraving.notes_at(1, 0, 60), engraving.notes_at(1, 3, 67)
    assert low.x < high.x
    assert low.y > high.y
    assert "<script" not in "".join(engraving.pages)


def test_one_hand_is_drawn_alone_with_the_tempo_of_the_top_part(duet):
    score = load_score(duet, split_staves=True)
    engraving = draw(score, notation_of(duet), 3)
    assert shown(engraving) == written(score, [score.part(3)]) == [(3, 1, 0, 48), (3, 2, 0, 48)]
    assert "77" in "".join(fromstring(engraving.pages[0]).itertext())


def test_notation_that_cannot_be_engraved_becomes_a_piano_roll(duet):
    score = load_score(duet)
    engraving = draw(score, fromstring('<score-partwise><part id="P1"/></score-partwise>'), 1)
    assert "piano roll" in engraving.warning
    assert shown(engraving) == written(score, score.parts[:1])


def test_nothing_in_a_page_can_run_or_fetch():
    page = '<svg onload="f()"><script>f()</script><use href="#head"/><use href="other.svg"/><g fill="url(x)"/></svg>'
    cleaned = tostring(read_svg(page), "unicode")
    assert cleaned == '<svg xmlns="http://www.w3.org/2000/svg"><use href="#head" /><use /><g /></svg>'


def written_for(key, source="library:minuet-in-g", part=1):
    score = load_score(source)
    layout = Layout(instrument=PUPIL_INSTRUMENTS[key])
    return score, extract(notation_of(source), score, [score.part(part)], layout).musicxml


@pytest.mark.parametrize(
    ("key", "part", "fifths", "clef", "first"),
    [
        ("clarinet", 1, "3", "G2", "E5"),
        ("alto-saxophone", 1, "4", "G2", "B4"),
        ("horn", 1, "2", "G2", "A4"),
        ("viola", 1, "1", "C3", "D4"),
        ("cello", 1, "1", "F4", "D3"),
        ("descant-recorder", 1, "1", "G2", "D5"),
        ("flute", 3, "1", "G2", "G5"),
        ("keyboard", 3, "1", "F4", "G3"),
    ],
)
def test_a_part_gets_another_instruments_key_clef_and_octave(key, part, fifths, clef, first):
    root = fromstring(written_for(key, part=part)[1])
    assert [each.text for each in root.iter("fifths")] == [fifths]
    assert ["".join(each.itertext()) for each in root.iter("clef")] == [clef]
    assert root.findtext(".//step") + root.findtext(".//octave") == first


@pytest.mark.parametrize("key", PUPIL_INSTRUMENTS)
def test_what_is_written_for_an_instrument_sounds_as_the_score_does(key, duet, tmp_path):
    instrument, path = PUPIL_INSTRUMENTS[key], tmp_path / "part.musicxml"
    for source in ("library:greensleeves", duet):
        score, text = written_for(key, source)
        path.write_text(text, encoding="utf-8")
        sounding = [note.pitch + instrument.transposition_semitones for note in load_score(path).part(1).notes]
        [shift] = {pitch - note.pitch for pitch, note in zip(sounding, score.part(1).notes, strict=True)}
        assert shift % 12 == 0
        assert instrument.lowest - 5 <= min(sounding) and max(sounding) <= instrument.highest + 5


def test_accidentals_are_those_of_the_new_key():
    root = fromstring(written_for("clarinet", "library:greensleeves")[1])
    signs = {
        (note.findtext("pitch/step"), note.findtext("accidental")) for note in root.iterfind(".//note[accidental]")
    }
    assert signs == {("A", "sharp"), ("G", "sharp")}


def test_empty_bars_are_joined_up_to_each_rehearsal_mark():
    source = "library:dona-nobis-pacem"
    part, full = (draw(load_score(source), notation_of(source), number) for number in (3, None))
    assert [bar.id for bar in part.bars[:17]] == ["bar-1"] * 8 + ["bar-9"] * 8 + ["bar-17"]
    assert "".join(part.pages).count('class="multiRest"') == 2 and shown(part)
    assert len({bar.id for bar in full.bars}) == 40


def test_sections_together_show_every_note_once_at_its_pitch():
    source = "corpus:joplin/maple_leaf_rag"
    score, notation = load_score(source), notation_of(source)
    sections = sections_of(score, score.parts)
    drawn = [draw(score, notation, 1, Layout(bars=bars)) for bars in sections]
    whole = draw(score, notation, 1)
    assert len(sections) > 1 and not any(each.roll for each in drawn)
    assert [note for each in drawn for note in shown(each)] == shown(whole)
    assert [bar.bar for each in drawn for bar in each.bars] == [bar.bar for bar in whole.bars]
