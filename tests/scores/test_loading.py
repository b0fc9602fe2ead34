import io
import re
import subprocess
import sys
import zipfile
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scores import extended, limits
from scores.errors import InputError
from scores.loading import load_score, notation_of
from scores.lookup import find_bar, find_part
from tests.support.notation import CLOSE, TIE_ON, backup, direction, dynamic, metre, metronome, musicxml, note, words

PLAIN = musicxml(["C4:4", "D4:4"], ["E4:4", "F4:4"])


def zipped(entries):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def timewise(partwise):
    head = partwise[: partwise.index("<part id")].replace("partwise", "timewise")
    parts = [re.findall(r"<measure[^>]*>(.*?)</measure>", part) for part in partwise.split("<part id")[1:]]
    bars = ("".join(f'<part id="P{n}">{each}</part>' for n, each in enumerate(bar)) for bar in zip(*parts, strict=True))
    return (
        head + "".join(f'<measure number="{n}">{bar}</measure>' for n, bar in enumerate(bars, 1)) + "</score-timewise>"
    )


CONTAINER = '<container><rootfiles><rootfile full-path="music/楽譜.xml"/></rootfiles></container>'
DOCTYPE = '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" "partwise.dtd">'
FORMS = {
    "STUDY.MXL": zipped({"a.xml": "<other/>", "META-INF/container.xml": CONTAINER, "music/楽譜.xml": PLAIN}),
    "no container.mxl": zipped({"score.musicxml": PLAIN}),
    "not zipped.mxl": PLAIN,
    "timewise.xml": timewise(PLAIN),
    "Этюд ♯1.XML": f'\n <?xml version="1.0"?>{DOCTYPE}{PLAIN}\n\0',
    "namespace.xml": PLAIN.replace("version=", 'xmlns="http://www.musicxml.org/ns" version='),
    "spaces.xml": PLAIN.replace("<step>", "<step>\n ").replace("<duration>", "<duration> "),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_of_file_reads_the_same(save, name):
    assert load_score(save(FORMS[name], name)).parts == load_score(save(PLAIN)).parts


@pytest.mark.parametrize(
    ("name", "encoding", "declared"),
    [
        ("Flöte 𝄞", "utf-8-sig", "UTF-8"),
        ("Flöte", "utf-16", "UTF-16"),
        ("Flöte", "utf-16-be", "UTF-8"),
        ("Flöte", "utf-8", "UTF-16"),
        ("Flöte", "utf-8", "ISO-8859-1"),
        ("Flöte “1”", "cp1252", "ISO-8859-1"),
        ("Flöte", "cp1252", "UTF-8"),
        ("Příčná flétna", "cp1250", "windows-1250"),
        ("Флейта", "cp1251", "UTF-8"),
        ("フルート①", "cp932", "Shift_JIS"),
        ("フルート", "cp932", "no-such-code"),
    ],
)
def test_names_survive_any_encoding_rightly_or_wrongly_declared(save, name, encoding, declared):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + musicxml(["C4:4"], names=[name])
    assert load_score(save(text.encode(encoding))).part(1).name == name


def test_one_stray_byte_does_not_garble_the_other_names(save):
    data = musicxml(["C4"], ["C4"], names=["Flöte", "Fl?te"]).encode().replace(b"?", b"\xfb")
    assert [part.name for part in load_score(save(data)).parts] == ["Flöte", "Flûte"]


def test_named_characters_and_bare_ampersands_are_mended(save):
    path = save(musicxml(["C4:4"], names=["Fl&ouml;te & Oboe &amp; Horn"]))
    assert load_score(path).part(1).name == "Flöte & Oboe & Horn"
    assert notation_of(path).findtext(".//part-name") == "Flöte & Oboe & Horn"


def test_the_title_is_the_file_s_name_unless_the_score_has_one(save):
    for title, expected in (("Air", "Air"), ("Music21 Fragment", "study")):
        assert load_score(save(musicxml(["C4"], head=f"<movement-title>{title}</movement-title>"))).title == expected


REFUSALS = {
    "a PDF.*MusicXML": b"%PDF-1.7",
    "MuseScore file.*export it as MusicXML": zipped({"score.mscx": "<museScore/>"}),
    "not a MusicXML or MIDI score": "<html></html>",
    "empty": b"",
    "damaged or cut short": PLAIN[:-40],
    "compressed file is damaged": zipped({"a.xml": PLAIN})[:-30],
    "no bars": musicxml([]),
    "XML entities": '<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>' + musicxml(["C4"], names=["&b;"]),
    "100 parts": musicxml(*[["C4"]] * 101),
    "20,000 bars once": musicxml(["C4" + CLOSE.replace("/>", ' times="999999999"/>')]),
    "quarter notes in one bar": musicxml(["C4:99999"]),
    "bar 2 of Part 1 cannot be read": PLAIN.replace("<step>D", "<step>X"),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_the_file_and_the_cause(save, cause):
    with pytest.raises(InputError, match=f"study.musicxml: .*{cause}"):
        load_score(save(REFUSALS[cause]))


def test_a_file_that_unpacks_past_the_limit_is_refused(save, monkeypatch):
    monkeypatch.setattr(limits, "NOTATION_BYTES", 10_000)
    with pytest.raises(InputError, match="10,000 bytes when unpacked"):
        load_score(save(zipped({"a.xml": PLAIN + " " * 10_000})))


def test_neither_a_cached_load_nor_a_refusal_imports_music21_or_numpy(save):
    cached, endless = save(PLAIN), save(REFUSALS["20,000 bars once"], "endless.xml")
    load_score(cached)
    script = """
import contextlib, sys
from scores.loading import InputError, load_score
print(len(load_score(sys.argv[1]).parts))
with contextlib.suppress(InputError):
    load_score(sys.argv[2])
print({"music21", "numpy"} & set(sys.modules))"""
    done = subprocess.run([sys.executable, "-c", script, cached, endless], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["2", "set()"]


@pytest.mark.parametrize(
    "damage", [lambda data: data[:60], lambda data: data[:-9] + b"\x01" + data[-8:], lambda _: b""]
)
def test_a_damaged_cache_entry_is_rebuilt(save, tmp_path, monkeypatch, damage):
    monkeypatch.setenv("RIPIENO_CACHE", str(tmp_path / "cache"))
    score = load_score(save(PLAIN))
    (entry,) = (tmp_path / "cache").rglob("*.mid")
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert load_score(save(PLAIN)) == score and entry.read_bytes() == whole


def test_the_cache_goes_by_content_and_a_load_needs_none(save, monkeypatch):
    assert [load_score(save(musicxml([name]))).part(1).notes[0].pitch for name in ("C4", "D4")] == [60, 62]
    monkeypatch.setenv("RIPIENO_CACHE", str(save("a file where the folder should be", "cache")))
    assert len(load_score(save(PLAIN)).parts) == 2


def test_a_work_of_the_corpus_by_name():
    assert [part.name for part in load_score("corpus:bwv66.6").parts] == ["Soprano", "Alto", "Tenor", "Bass"]
    with pytest.raises(InputError, match=r"several works. Try corpus:haydn/opus74no1/movement1"):
        load_score("corpus:haydn/opus74no1")


def test_parts_and_bars_are_found_as_people_name_them(read):
    bars = ["C4:4", direction("<rehearsal>B</rehearsal>") + "C4:4"]
    score = read(bars, bars, bars, names=["Violin I", "Violin II", "Flûte"], labels=[0, 1])
    assert [find_part(score, name).number for name in ("violin 2", "VIOLIN I", "flute", "3")] == [2, 1, 3, 3]
    assert [find_bar(score, name).number for name in ("0", "1", "b")] == [1, 2, 2]
    with pytest.raises(InputError, match=r"several parts.*1 \(Violin I\), 2 \(Violin II\)\."):
        find_part(score, "violin")
    with pytest.raises(InputError, match="from 0 to 1, or a rehearsal mark: B"):
        find_bar(score, "7")


PIECES = [
    *("C4", "E4+G4:0.5", "r:2", backup(1), metre(3, 8), metronome(90), dynamic("sfz"), words("rit."), CLOSE),
    *(direction(f'<{sign} type="{kind}"/>') for sign, kind in (("wedge", "crescendo"), ("pedal", "start"))),
    *(note("C4", 1, sign) for sign in ("<fermata/>", "<arpeggiate/>", '<slide type="start"/>', '<slur type="stop"/>')),
    *(note("G4", 2, f"<ornaments>{sign}</ornaments>") for sign in ("<trill-mark/>", "<delayed-turn/>")),
    *(
        note("C4", 1, f'<ornaments><tremolo type="{end}">3</tremolo></ornaments>')
        for end in ("single", "start", "stop")
    ),
    *(note("D4", lead="<grace/>"), note("C4", more=TIE_ON), note("A4", 1, '<slide type="stop"/>', "<staff>2</staff>")),
]
BARS = st.lists(st.lists(st.sampled_from(PIECES), max_size=6).map(" ".join), min_size=1, max_size=4)
ODD_VALUES = st.sampled_from(["", "0", "-3", "0.001", "1e9", "nan", "x", "300"])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.lists(BARS, min_size=1, max_size=2), st.lists(st.tuples(st.integers(0, 200), ODD_VALUES), max_size=2))
def test_any_notation_gives_playable_notes_or_a_refusal(save, parts, faults):
    pieces = re.split(r"(?<=>)(\d+)(?=<)", musicxml(*parts, names=["Violin", "Piano"]))
    for index, value in faults:
        pieces[index % (len(pieces) // 2) * 2 + 1] = value
    try:
        score = load_score(save("".join(pieces)))
    except InputError as error:
        assert faults and "extended MIDI" not in str(error)
        return
    assert extended.from_bytes(extended.to_bytes(replace(score))) == score
    assert all(hold.start_quarters < hold.end_quarters and hold.stretch >= 1 for hold in score.holds)
    for part in score.parts:
        assert [each.onset_quarters for each in part.notes] == sorted(each.onset_quarters for each in part.notes)
        for each in part.notes:
            assert each.length_quarters > 0 and each.velocity > 0 and 0 <= each.place_quarters < score.end_quarters
            assert each.decorative or each.onset_quarters == each.place_quarters or each.place_quarters == 0
