"""Tunes from music21's corpus, played as a person might: with drift, uneven notes and light accents."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass

from music21 import converter, corpus, stream

from practice.played_notes import PlayedNote

BOOKS = {"essenFolksong/kinder0": 12, "essenFolksong/erk10": 20, "essenFolksong/ballad40": 12, "airdsAirs/book1": 16}
METRES = ("2/4", "3/4", "4/4", "6/8")


@dataclass(frozen=True)
class Tune:
    name: str
    metre: str
    fifths: int
    bpm: float
    places_quarters: list[float]
    """From the first barline."""
    notes: list[PlayedNote]


def tunes(seed: int = 0, jitter_seconds: float = 0.02) -> Iterator[Tune]:
    chance = random.Random(seed)
    for book, wanted in BOOKS.items():
        texts = corpus.getWork(book).read_text(encoding="utf-8").split("\nX:")[1:]
        chance.shuffle(texts)
        played = (_played(book, converter.parse("X:" + text, format="abc"), chance, jitter_seconds) for text in texts)
        yield from (tune for _, tune in zip(range(wanted), filter(None, played), strict=False))


def _played(book: str, score: stream.Score, chance: random.Random, jitter_seconds: float) -> Tune | None:
    flat = score.stripTies().flatten()
    metres, keys = flat.getElementsByClass("TimeSignature"), flat.getElementsByClass("KeySignature")
    written = [note for note in flat.notes if note.isNote and note.quarterLength][:100]
    bars = list(score.parts[0].getElementsByClass("Measure"))
    if len(metres) != 1 or metres[0].ratioString not in METRES or not keys or len(written) < 24 or len(bars) < 4:
        return None
    bar_quarters = metres[0].barDuration.quarterLength
    if any((bar.offset - bars[1].offset) % bar_quarters for bar in bars[2:] if bar.offset < written[-1].offset):
        return None
    places = [float(note.offset + -bars[1].offset % bar_quarters) for note in written]
    bpm = chance.uniform(70, 130)
    depth, phase = chance.uniform(0, 0.1), chance.uniform(0, 2 * math.pi)

    def seconds(quarters: float) -> float:
        return 2 + (quarters + depth * 4 * math.sin(quarters / 4 + phase)) * 60 / bpm

    notes = [
        PlayedNote(
            seconds(place) + chance.gauss(0, jitter_seconds),
            float(note.quarterLength) * chance.uniform(0.75, 1.0) * 60 / bpm,
            note.pitch.midi,
            round(chance.gauss(70, 6) + 5 * (place % bar_quarters == 0)),
        )
        for place, note in zip(places, written, strict=True)
    ]
    return Tune(f"{book} {score.metadata.number}", metres[0].ratioString, keys[0].sharps, bpm, places, notes)
