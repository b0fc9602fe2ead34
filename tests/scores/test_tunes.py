"""The arrangements for beginners: what a teacher would look for before handing one out."""

from collections import Counter
from itertools import combinations, pairwise
from pathlib import Path

import pytest

from scores.loading import load_score, notation_of
from scores.repertoire import repertoire

TUNES = [entry for entry in repertoire() if entry.model_written]
TRIADS = [(0, 4, 7), (0, 3, 7), (0, 3, 6)]
CHORDS = [{(root + step) % 12 for step in shape} for root in range(12) for shape in [*TRIADS, (0, 4, 7, 10)]]
MODE_STEPS = {"major": 0, "dorian": 2, "minor": 9}
# By level: the widest span of a part in semitones, its shortest note in quarters, and the most sharps or flats.
LEVELS = {1: (17, 0.5, 1), 2: (17, 0.25, 2), 3: (24, 0.25, 2)}

each_tune = pytest.mark.parametrize("entry", TUNES, ids=lambda entry: entry.id)


def sounding(part, place):
    return next(
        (n for n in part.notes if n.place_quarters <= place + 1e-6 < n.place_quarters + n.written_quarters), None
    )


def moves_by_step(part, note):
    """As a passing note, a neighbour and a suspension all do."""
    after = sounding(part, note.place_quarters + note.written_quarters)
    return after is not None and 1 <= abs(after.pitch - note.pitch) <= 2


def is_chord(notes):
    return any({note.pitch % 12 for note in notes} <= chord for chord in CHORDS)


def test_there_are_enough_for_each_level():
    levels = Counter(entry.level for entry in TUNES)
    assert levels[1] >= 15 and levels[2] + levels[3] >= 10 and min(levels[2], levels[3]) >= 5
    assert len({entry.id for entry in repertoire()}) == len(repertoire())
    assert repertoire()[2].composer == "Handel"  # the released places in the list


@each_tune
def test_it_is_marked_labelled_and_within_its_level(entry):
    score, notation = load_score(f"library:{entry.id}"), notation_of(entry.source)
    widest, shortest, most_signs = LEVELS[entry.level]
    assert "model-written" in Path(entry.source).read_text(encoding="utf-8")
    assert 2 <= len(score.parts) <= 4 and score.tempo_given and not score.warnings
    assert len({bar.mark for bar in score.bars if bar.mark}) >= 2
    assert all(bar.length_quarters == bar.full_quarters for bar in score.bars[1:-1])
    assert abs(int(notation.findtext(".//fifths"))) <= most_signs
    for part, written in zip(score.parts, notation.findall("part"), strict=True):
        pitches = [note.pitch for note in part.notes]
        low, high = (36, 64) if written.findtext(".//clef/sign") == "F" else (55, 81)
        assert low <= min(pitches) and max(pitches) <= high, part.name
        assert max(pitches) - min(pitches) <= widest, part.name
        assert min(note.written_quarters for note in part.notes) >= shortest
        assert written.find(".//dynamics") is not None
    if entry.level == 1:
        tune = [note.pitch for note in score.parts[0].notes]
        assert max(tune) - min(tune) <= 14 and notation.find(".//accidental") is None


@each_tune
def test_every_beat_is_a_chord_but_for_notes_that_move_on_by_step(entry):
    score, faults = load_score(entry.source), []
    for bar in score.bars:
        for place in score.beats_in(bar):
            notes = [(part, note) for part in score.parts if (note := sounding(part, place))]
            fixed = [note for part, note in notes if not moves_by_step(part, note)]
            has_one_stranger = any(
                is_chord(other for _, other in notes if other.pitch % 12 != note.pitch % 12)
                for part, note in notes
                if moves_by_step(part, note)
            )
            is_downbeat = score.since_downbeat(place) == 0
            if not (is_chord(note for _, note in notes) or (has_one_stranger if is_downbeat else is_chord(fixed))):
                faults.append((bar.label, score.since_downbeat(place)))
    assert faults == []


@each_tune
def test_it_ends_on_its_keynote(entry):
    score, notation = load_score(entry.source), notation_of(entry.source)
    keynote = (7 * int(notation.findtext(".//fifths")) + MODE_STEPS[notation.findtext(".//mode")]) % 12
    last = [note.pitch for part in score.parts if (note := sounding(part, score.end_quarters - 0.1))]
    assert {(pitch - keynote) % 12 for pitch in last} <= {0, 3, 4, 7}
    assert min(last) % 12 == keynote or "round" in entry.players


@pytest.mark.parametrize("entry", [each for each in TUNES if "round" not in each.players], ids=lambda entry: entry.id)
def test_no_two_parts_move_in_fifths_or_octaves(entry):
    """A round's parts are all the tune, so no arranger has a say in them."""
    score, faults = load_score(entry.source), []
    for one, other in combinations(score.parts, 2):
        places = sorted({note.place_quarters for note in one.notes + other.notes})
        for (_, a, b), (place, c, d) in pairwise((at, sounding(one, at), sounding(other, at)) for at in places):
            if a and b and c and d and (c.pitch - a.pitch) * (d.pitch - b.pitch) > 0:
                before, after = abs(a.pitch - b.pitch) % 12, abs(c.pitch - d.pitch) % 12
                if before == after and after in (0, 7):
                    faults.append((one.name, other.name, score.bar_at(place).label, score.since_downbeat(place)))
    assert faults == []
