"""Where another part takes up a tune that a human has played: the same rhythm and steps, from any note."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from practice.rehearsal.settings import ECHOES
from scores.interpretation import Echo, Phrase
from scores.model import NEAR_QUARTERS, Note, Part, Score

_Move = tuple[int, int]
"""To the next note, in 96ths of a quarter and in steps of the scale, so that a major third answers a minor one."""


class _Tune:
    """The top line of a part."""

    def __init__(self, part: Part) -> None:
        tops: dict[float, Note] = {}
        for note in part.notes:
            if note.principal and note.pitch >= tops.get(note.place_quarters, note).pitch:
                tops[note.place_quarters] = note
        self.part = part.number
        self.places = sorted(tops)
        self.notes = [tops[place] for place in self.places]
        self.moves: list[_Move] = [
            (round((after.place_quarters - note.place_quarters) * 96), round((after.pitch - note.pitch) * 7 / 12))
            for note, after in pairwise(self.notes)
        ]

    def index(self, place_quarters: float) -> int:
        return bisect_left(self.places, place_quarters - NEAR_QUARTERS)

    def figure(self, start: int, notes: int) -> tuple[_Move, ...]:
        return tuple(self.moves[start : start + notes - 1])

    def echo(self, start: int, notes: int, model: "_Tune", model_start: int) -> Echo:
        last = self.notes[start + notes - 1]
        end_quarters = last.place_quarters + last.written_quarters
        return Echo(self.part, self.places[start], end_quarters, model.part, model.places[model_start])

    def doubles(self, start: int, notes: int, other: "_Tune") -> bool:
        """The other plays the same at the same time, and is to be followed rather than imitated."""
        there = other.index(self.places[start])
        together = there < len(other.places) and other.places[there] < self.places[start] + NEAR_QUARTERS
        return together and other.figure(there, notes) == self.figure(start, notes)


def echoes_of(score: Score, humans: Sequence[Part], given: Sequence[Phrase] = ()) -> list[Echo]:
    """Of the phrases that the user has `given`, and of any longer passage."""
    tunes = {part.number: _Tune(part) for part in score.parts if humans and not part.drums}
    echoes: list[Echo] = []
    for model in (tunes[part.number] for part in humans if not part.drums):
        figures = defaultdict(list)
        for start in range(len(model.notes) - ECHOES.fewest_notes + 1):
            figures[model.figure(start, ECHOES.fewest_notes)].append(start)
        named = [phrase for phrase in given if phrase.part == model.part]
        for tune in (tune for tune in tunes.values() if tune is not model):
            found = list(_passages(score, tune, model, figures))
            echoes += found + [echo for echo in _named(tune, model, named) if not _lies_in(echo, found)]
    return echoes


def _passages(score: Score, tune: _Tune, model: _Tune, figures: dict[tuple[_Move, ...], list[int]]) -> Iterator[Echo]:
    """From left to right, the longest match at each note; of equals, the one that the human played last."""
    start = 0
    while start < len(tune.moves):
        alike = figures.get(tune.figure(start, ECHOES.fewest_notes), [])
        earlier = alike[: bisect_left(alike, model.index(tune.places[start]))][-ECHOES.models :]
        notes, there = max(((_shared_notes(tune, start, model, i), i) for i in earlier), default=(0, 0))
        if notes and tune.doubles(start, notes, model):
            start += notes
        elif notes and _is_a_tune(score, tune.notes[start : start + notes]):
            yield tune.echo(start, notes, model, there)
            start += notes
        else:
            start += max(1, notes - ECHOES.fewest_notes)


def _shared_notes(tune: _Tune, start: int, model: _Tune, model_start: int) -> int:
    most = min(len(tune.moves) - start, len(model.moves) - model_start)
    return 1 + next((i for i in range(most) if tune.moves[start + i] != model.moves[model_start + i]), most)


def _is_a_tune(score: Score, notes: Sequence[Note]) -> bool:
    length_quarters = notes[-1].place_quarters + notes[-1].written_quarters - notes[0].place_quarters
    fills_a_bar = length_quarters > score.bar_at(notes[0].place_quarters).full_quarters - NEAR_QUARTERS
    return fills_a_bar and len({note.pitch for note in notes}) >= ECHOES.fewest_pitches


def _named(tune: _Tune, model: _Tune, phrases: Sequence[Phrase]) -> Iterator[Echo]:
    latest: dict[tuple[int, int], int] = {}
    for phrase in sorted(phrases, key=lambda phrase: phrase.start_quarters):
        there = model.index(phrase.start_quarters)
        notes = model.index(phrase.end_quarters) - there
        if notes < ECHOES.fewest_given_notes:
            continue
        figure = model.figure(there, notes)
        for start in range(tune.index(model.places[there + 1]), len(tune.moves)):
            if tune.moves[start] == figure[0] and tune.figure(start, notes) == figure:
                latest[start, notes] = there
    for (start, notes), there in sorted(latest.items()):
        if not tune.doubles(start, notes, model):
            yield tune.echo(start, notes, model, there)


def _lies_in(echo: Echo, others: Sequence[Echo]) -> bool:
    return any(
        other.start_quarters <= echo.start_quarters and echo.end_quarters <= other.end_quarters for other in others
    )
