from xml.etree.ElementTree import fromstring

from practice.engraving import Layout, draw
from practice.engraving.extract import extract
from scores.loading import load_score, notation_of
from tests.support.notation import attributes, backup, harmony, musicxml, slashes, voice, words

IN_B_FLAT = attributes("<transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose>")


def saved(tmp_path, *parts, **layout):
    path = tmp_path / "chart.musicxml"
    path.write_text(musicxml(*parts, **layout), encoding="utf-8")
    return path


def test_a_split_voice_is_drawn_alone_with_its_own_rests_and_accidentals(tmp_path):
    bars = [voice(1, "F#4 C5 C5 D5") + backup(4) + voice(2, "r C5:2 F#4"), "E4+G4:2 A4:2"]
    path = saved(tmp_path, bars, names=["Soprano Alto"])
    score = load_score(path, split_voices=True)
    drawn = draw(score, notation_of(path), 2)
    assert not drawn.roll
    assert [(n.bar, n.offset_quarters, n.pitch) for n in drawn.notes] == [
        (1, 1, 72),
        (1, 3, 66),
        (2, 0, 64),
        (2, 2, 69),
    ]
    alto = fromstring(extract(notation_of(path), score, [score.part(2)], Layout())[0])
    assert [len(alto.findall(f".//{tag}")) for tag in ("rest", "accidental", "backup", "chord")] == [1, 1, 0, 0]
    assert [n.pitch for n in draw(score, notation_of(path)).notes if n.part == 1] == [66, 72, 72, 74, 67, 69]


def test_slashes_have_the_chord_symbols_in_the_players_own_key(tmp_path):
    piano = [harmony("F", "dominant") + "C4:4", harmony("Bb") + "C4:4"]
    path = saved(tmp_path, piano, [IN_B_FLAT + "D4:4", slashes()], names=["Piano", "Trumpet"])
    score = load_score(path, chords=True)

    def roots(part):
        return [
            each.text
            for each in fromstring(extract(notation_of(path), score, [score.part(part)], Layout())[0]).iter("root-step")
        ]

    assert (roots(2), roots(3)) == (["C"], ["F", "B"])
    chart = draw(score, notation_of(path), 4)
    assert not chart.roll and [(n.part, n.pitch) for n in chart.notes] == [(4, None)] * 8


def test_a_swung_note_is_found_at_its_written_place(tmp_path):
    path = saved(tmp_path, [words("Swing") + "C4:0.5 D4:0.5 E4:3"])
    score = load_score(path)
    for notation in (notation_of(path), None):
        (note,) = draw(score, notation, 1).notes_at(*score.locate(score.part(1).notes[1].place_quarters))
        assert (note.pitch, round(note.swing_quarters, 3)) == (62, 0.167)
