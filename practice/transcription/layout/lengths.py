"""How long each chord is written: up to the next, to a rest, or on past the next in a second voice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from practice.played_notes import PlayedNote
from practice.transcription.rhythm.metre import QUARTER, Metre
from practice.transcription.rhythm.placing import Chord, TempoMap


@dataclass(frozen=True)
class Settings:
    rest_share: float = 0.68
    """A note that is held for more of its interval is followed by a breath, and not by a rest."""
    overhang_beats: float = 0.13
    """A note may sound so far into a beat and still have ended before it."""
    slow_part_seconds: float = 0.55
    """Where half a beat, or a third of a dotted one, lasts longer, a rest may begin inside the beat."""
    staccato_share: float = 0.52
    staccato_seconds: float = 0.35
    """A staccato note is held for less than both of these."""
    held_share: float = 0.6
    """A note is in a voice of its own if it is held so far through the next one. Less is legato."""
    held_seconds: float = 0.2
    """And for at least this long."""
    most_passed: int = 32
    """Chords that one held note can outlast."""


SETTINGS = Settings()


@dataclass(frozen=True)
class Written:
    chord: Chord
    end_tick: int
    staccato: bool = False


class Lengths:
    def __init__(self, metre: Metre, tempo: TempoMap) -> None:
        self._tempo = tempo
        part = metre.beat // (3 if metre.compound else 2)
        slow = 60 / tempo.bpm(metre.bar) * part / QUARTER > SETTINGS.slow_part_seconds
        self._step = part if slow and metre.beat >= QUARTER else metre.beat

    def voices(self, chords: Sequence[Chord]) -> tuple[list[Written], list[Written]]:
        """One staff's moving voice, and the notes that are held above or below it."""
        moving: list[Written] = []
        held: list[Written] = []
        for index, chord in enumerate(chords):
            later = chords[index + 1 : index + 1 + SETTINGS.most_passed]
            outlasting = self._outlasting(chord, later)
            if outlasting and (not held or held[-1].end_tick <= chord.tick):
                held.append(outlasting)
                others = tuple(note for note in chord.notes if note not in outlasting.chord.notes)
                chord = replace(chord, notes=others)
            if chord.notes:
                moving.append(self._written(chord, later[0].tick if later else None))
        return moving, held

    def _written(self, chord: Chord, next_tick: int | None) -> Written:
        release = self._tempo.tick_at(max(note.end_seconds + note.pedalled_seconds for note in chord.notes))
        end = self._beat_after(release, chord.tick)
        if next_tick is not None:
            breath = release - chord.tick > SETTINGS.rest_share * (next_tick - chord.tick)
            end = next_tick if breath and next_tick - release <= self._step else min(end, next_tick)
        brief = all(note.length_seconds + note.pedalled_seconds < SETTINGS.staccato_seconds for note in chord.notes)
        return Written(chord, end, brief and release - chord.tick < SETTINGS.staccato_share * (end - chord.tick))

    def _beat_after(self, release: float, start: int) -> int:
        return self._step * max(math.ceil(release / self._step - SETTINGS.overhang_beats), start // self._step + 1)

    def _outlasting(self, chord: Chord, later: Sequence[Chord]) -> Written | None:
        """The notes that last longest, if those that come meanwhile are all on one side of them."""
        ends = [self._held_until(note, later) for note in chord.notes]
        if not (end := max(ends)):
            return None
        notes = tuple(note for note, until in zip(chord.notes, ends, strict=True) if until == end)
        pitches = [note.pitch for note in notes]
        passing = [note.pitch for other in later if other.tick < end for note in other.notes]
        if not (min(pitches) > max(passing) or max(pitches) < min(passing)):
            return None
        return Written(Chord(chord.tick, notes, chord.graces if len(notes) == len(chord.notes) else ()), end)

    def _held_until(self, note: PlayedNote, later: Sequence[Chord]) -> int:
        """The end of the last later chord that this note is held through; 0 if there is none."""
        release, end = self._tempo.tick_at(note.end_seconds), 0
        for index, other in enumerate(later):
            if note.end_seconds - other.notes[0].onset_seconds < SETTINGS.held_seconds and not end:
                break
            other_end = self._written(other, later[index + 1].tick if index + 1 < len(later) else None).end_tick
            if release < other.tick + SETTINGS.held_share * (other_end - other.tick):
                break
            end = other_end
        return end
