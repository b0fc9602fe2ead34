"""The notes of a take that has no score: from MIDI keys, or from the pitch and level of a single line."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import median

from practice.segmenting import segment
from scores.units import DB_PER_VELOCITY_DECADE, as_velocity
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Gesture, KeyDown, KeyUp, Pedal

_BRUSHED_SECONDS = 0.025  # no key that was meant is held as briefly
_MIDDLE_VELOCITY = 80


@dataclass(frozen=True, slots=True)
class PlayedNote:
    onset_seconds: float
    length_seconds: float
    """For as long as the key was down, or the pitch was heard."""
    pitch: int
    velocity: int
    pedalled_seconds: float = 0.0
    """How much longer the pedal kept it sounding."""

    @property
    def end_seconds(self) -> float:
        return self.onset_seconds + self.length_seconds


def played_notes(gestures: Iterable[Gesture]) -> list[PlayedNote]:
    """The notes in `take.gestures()`, in order of onset. A silent take has none."""
    gestures = list(gestures)
    frames = [gesture for gesture in gestures if isinstance(gesture, Frame)]
    notes = _heard_notes(frames) if frames else _without_brushed_keys(_keyed_notes(gestures))
    return sorted(notes, key=lambda note: (note.onset_seconds, note.pitch))


def struck_together(notes: Iterable[PlayedNote], window_seconds: float) -> list[list[PlayedNote]]:
    """Chords, each of the notes that begin within this time of its first."""
    chords: list[list[PlayedNote]] = []
    for note in notes:
        if chords and note.onset_seconds - chords[-1][0].onset_seconds <= window_seconds:
            chords[-1].append(note)
        else:
            chords.append([note])
    return chords


def _keyed_notes(gestures: list[Gesture]) -> list[PlayedNote]:
    notes: list[PlayedNote] = []
    held: dict[int, int] = {}  # from pitch to index in `notes`
    ringing: dict[int, int] = {}
    pedal = False

    def release(pitch: int, time: float) -> None:
        if (index := held.pop(pitch, None)) is not None:
            notes[index] = replace(notes[index], length_seconds=time - notes[index].onset_seconds)
            if pedal:
                ringing[pitch] = index

    def damp(pitches: Iterable[int], time: float) -> None:
        for index in [ringing.pop(pitch) for pitch in list(pitches) if pitch in ringing]:
            notes[index] = replace(notes[index], pedalled_seconds=time - notes[index].end_seconds)

    for gesture in gestures:
        match gesture:
            case KeyDown(time=time, pitch=pitch, velocity=velocity):
                release(pitch, time)
                damp([pitch], time)
                held[pitch] = len(notes)
                notes.append(PlayedNote(time, 0.0, pitch, velocity))
            case KeyUp(time=time, pitch=pitch):
                release(pitch, time)
            case Pedal(time=time, down=pedal) if not pedal:
                damp(ringing, time)
    for pitch in list(held):
        release(pitch, gestures[-1].time)
    if ringing:
        damp(ringing, gestures[-1].time)
    return notes


def _without_brushed_keys(notes: list[PlayedNote]) -> list[PlayedNote]:
    """Pads and some sequencers give every note next to no length: then length tells nothing."""
    if not notes or median(note.length_seconds for note in notes) < 4 * _BRUSHED_SECONDS:
        return notes
    usual_velocity = median(note.velocity for note in notes)
    return [note for note in notes if note.length_seconds > _BRUSHED_SECONDS or note.velocity >= usual_velocity]


def _heard_notes(frames: list[Frame]) -> list[PlayedNote]:
    """A microphone's gain is unknown, so the take's usual level stands for a middling velocity."""
    segments = segment(frames)
    usual_db = median(found.level_db for found in segments) if segments else 0.0
    return [
        PlayedNote(
            found.start_seconds,
            found.end_seconds - found.start_seconds,
            found.pitch,
            as_velocity(_MIDDLE_VELOCITY * 10 ** ((found.level_db - usual_db) / DB_PER_VELOCITY_DECADE)),
        )
        for found in segments
    ]
