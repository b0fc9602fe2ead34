"""One part's written notes as the notes that sound."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, islice

from scores import limits
from scores.model import Control, Note, Ornament
from scores.notation.playing import ornaments
from scores.notation.playing.controls import Sounds, pedalling, swell
from scores.notation.playing.dynamics import Dynamics
from scores.notation.playing.graces import add_graces
from scores.notation.playing.ornaments import Stroke
from scores.notation.playing.tempo import TempoMap
from scores.notation.playing.ties import Chain, join_ties
from scores.notation.settings import STYLE
from scores.notation.written import Kind, Mark, Touch, WrittenNote
from scores.units import as_velocity

_ROLLED = Touch.ROLL_UP | Touch.ROLL_DOWN


class Performer:
    def __init__(self, marks: list[Mark], staves: int, tempo: TempoMap) -> None:
        self._marks, self._tempo = marks, tempo
        self._dynamics = {staff: Dynamics(marks, staff) for staff in range(1, staves + 1)}
        self._sounds = Sounds(marks)

    def play(self, written: list[WrittenNote], end: float) -> tuple[list[Note], list[Control]]:
        returns = {mark.offset_quarters for mark in self._marks if mark.kind is Kind.RETURN}
        chains = _without_unisons(join_ties(written, returns))
        notes: list[Note] = []
        for staff in self._dynamics:
            played = list(
                islice(self._play_staff([each for each in chains if each.first.staff == staff]), limits.NOTES)
            )
            limits.check_limit(len(notes) + len(played) + 1, limits.NOTES, "notes once its ornaments are written out")
            played.sort(key=lambda note: note.place_quarters)
            graces = [note for note in written if note.grace and note.staff == staff]
            notes += add_graces(played, graces, self._tempo, self._voice_grace)
        notes.sort(key=lambda note: (note.onset_quarters, note.pitch))
        notes, swells = swell(notes, self._dynamics[1], self._tempo)
        return notes, sorted([*pedalling(self._marks, end), *swells], key=lambda control: control.offset_quarters)

    def _play_staff(self, chains: list[Chain]) -> Iterator[Note]:
        chords = [list(chord) for _, chord in groupby(chains, key=lambda chain: chain.start_quarters)]
        waiting: dict[str, list[Chain]] = {}  # by voice, the first half of a tremolo between two chords
        for chord in chords:
            rolled, halves = [], defaultdict[tuple[str, str], list[Chain]](list)
            for chain in chord:
                if chain.first.tremolo and chain.first.tremolo.role != "single":
                    halves[chain.first.voice, chain.first.tremolo.role].append(chain)
                elif figure := ornaments.write_out(chain, self._tempo.quarters(1, chain.start_quarters)):
                    yield from self._ornament(chain, *figure)
                elif chain.first.touch & _ROLLED:
                    rolled.append(chain)
                else:
                    yield self._plain(chain)
            yield from self._arpeggio(rolled)
            for (voice, role), half in halves.items():
                first = waiting.pop(voice, [])
                if role == "stop" and first:
                    yield from self._alternate(first, half)
                else:
                    yield from map(self._plain, first)
                    waiting[voice] = half
        yield from (self._plain(chain) for half in waiting.values() for chain in half)

    def _plain(self, chain: Chain) -> Note:
        first, start = chain.first, chain.start_quarters
        written = chain.end_quarters - start
        length = written - self._gap_quarters(chain.last)
        velocity = first.velocity or self._dynamics[first.staff].attack(start) + _accent(first.touch)
        program = self._sounds.program(first)
        return Note(start, length, first.pitch, as_velocity(velocity), start, written, program, staff=first.staff)

    def _gap_quarters(self, note: WrittenNote) -> float:
        touch, length = note.touch, note.length_quarters
        if Touch.STACCATISSIMO in touch:
            return length * (1 - STYLE.staccatissimo_share)
        if Touch.STACCATO in touch:
            carried = touch & (Touch.TENUTO | Touch.SLURRED)
            return length * (1 - (STYLE.portato_share if carried else STYLE.staccato_share))
        if touch & (Touch.BREATH | Touch.CAESURA):
            return min(length, STYLE.breath_quarters) / 2
        if touch & (Touch.TENUTO | Touch.SLURRED):
            return 0.0
        return min(
            length * (1 - STYLE.plain_share), self._tempo.quarters(STYLE.longest_gap_seconds, note.offset_quarters)
        )

    def _ornament(self, chain: Chain, kind: Ornament, strokes: list[Stroke]) -> Iterator[Note]:
        whole = self._plain(chain)
        release = max(whole.onset_quarters + whole.length_quarters, (strokes[-1][0] + chain.end_quarters) / 2)
        ends = [*(stroke.start_quarters for stroke in strokes[1:]), release]
        for (start, pitch), end in zip(strokes, ends, strict=True):
            yield self._stroke(whole, chain.first, kind, (start, end), pitch)

    def _stroke(self, whole: Note, written: WrittenNote, kind: Ornament, span: tuple[float, float], pitch: int) -> Note:
        start, end = span
        decorative = start > whole.place_quarters
        velocity = whole.velocity
        if decorative:
            level = written.velocity or self._dynamics[written.staff].level(start)
            velocity = as_velocity(level + STYLE.decoration_velocity)
        length = (end - start) * (STYLE.plain_share if kind is Ornament.TREMOLO else 1)
        place = whole.place_quarters, whole.written_quarters
        return Note(
            start, length, pitch, velocity, *place, whole.program, kind, decorative, pitch == written.pitch, whole.staff
        )

    def _alternate(self, first: list[Chain], second: list[Chain]) -> Iterator[Note]:
        start, end = first[0].start_quarters, second[0].end_quarters
        assert first[0].first.tremolo
        starts = ornaments.tremolo_starts(first[0].first.tremolo, start, end, self._tempo.quarters(1, start))
        whole = replace(self._plain(first[0]), written_quarters=end - start)
        for index, span in enumerate(zip(starts, [*starts[1:], end], strict=True)):
            for chain in second if index % 2 else first:
                yield self._stroke(whole, chain.first, Ornament.TREMOLO, span, chain.first.pitch)

    def _arpeggio(self, chains: list[Chain]) -> Iterator[Note]:
        """Each staff rolls from the beat, so that a hand that plays alone is on time too."""
        if len(chains) < 2:
            yield from map(self._plain, chains)
            return
        downward = Touch.ROLL_DOWN in chains[0].first.touch
        notes = sorted(map(self._plain, chains), key=lambda note: note.pitch, reverse=downward)
        room = min(note.length_quarters for note in notes) / 2
        step = min(self._tempo.quarters(STYLE.roll_seconds, notes[0].onset_quarters), room / len(notes))
        for index, note in enumerate(notes):
            onset, length = note.onset_quarters + index * step, note.length_quarters - index * step
            yield replace(
                note, onset_quarters=onset, length_quarters=length, ornament=Ornament.ARPEGGIO, decorative=index > 0
            )

    def _voice_grace(self, grace: WrittenNote) -> tuple[int, int]:
        level = self._dynamics[grace.staff].level(grace.offset_quarters)
        return as_velocity(level + STYLE.decoration_velocity), self._sounds.program(grace)


def _without_unisons(chains: list[Chain]) -> list[Chain]:
    """Two voices that share a note head play it once."""
    kept: dict[tuple[float, int, int], Chain] = {}
    for chain in chains:
        key = chain.start_quarters, chain.first.pitch, chain.first.staff
        if key not in kept or _weight(chain) > _weight(kept[key]):
            kept[key] = chain
    return list(kept.values())


def _weight(chain: Chain) -> tuple[bool, float]:
    return chain.first.figure is not None, chain.end_quarters


def _accent(touch: Touch) -> int:
    return STYLE.marcato_velocity if Touch.MARCATO in touch else STYLE.accent_velocity if Touch.ACCENT in touch else 0
