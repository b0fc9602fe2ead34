"""The whole way from played notes to a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bridge.takes import Take
from practice.played_notes import PlayedNote, played_notes
from practice.transcription.layout.hands import needs_two_staves, split_hands
from practice.transcription.layout.key import Key, guess_key
from practice.transcription.layout.lengths import Lengths
from practice.transcription.layout.sheet import Sheet, Staff
from practice.transcription.rhythm.choosing import Given, band_rhythm, track_rhythm
from practice.transcription.rhythm.placing import TempoMap, chords_of
from practice.transcription.rhythm.strokes import strokes_of
from scores.errors import InputError
from scores.limits import check_length
from scores.progress import Progress, no_progress
from shared_state.messages.gestures import Gesture

LONGEST_SECONDS = 30 * 60
MOST_NOTES = 20_000
FEWEST_ONSETS = 4
_TOO_SHORT = f"too few notes were found to tell a rhythm. Play at least {FEWEST_ONSETS}, one after another."


@dataclass(frozen=True)
class Wishes:
    """Whatever is None is guessed."""

    rhythm: Given = field(default_factory=Given)
    key: Key | None = None
    staves: int | None = None
    bands: bool = False
    """Read each interval by itself at one tempo, as Kubo and others did, and track nothing."""


def notes_of(take: Take, progress: Progress = no_progress) -> list[PlayedNote]:
    check_length(take.seconds, LONGEST_SECONDS)
    gestures: list[Gesture] = []
    for gesture in take.gestures():
        gestures.append(gesture)
        if len(gestures) % 200 == 0:
            progress(gesture.time / max(take.seconds, 1.0))
    return played_notes(gestures)


def transcribe(notes: Sequence[PlayedNote], wishes: Wishes = Wishes(), progress: Progress = no_progress) -> Sheet:
    if len(notes) > MOST_NOTES:
        raise InputError(f"this has more than {MOST_NOTES} notes. Cut out the piece that you want.")
    if not notes or len((strokes := strokes_of(notes)).times) < FEWEST_ONSETS:
        raise InputError(_TOO_SHORT)
    given = wishes.rhythm
    reading = band_rhythm(strokes, given) if wishes.bands else track_rhythm(strokes, given, progress=progress)
    chords, metre = chords_of(strokes, reading.ticks), reading.grid.metre
    if len(chords) < 2:
        raise InputError(_TOO_SHORT)
    tempo = TempoMap(chords)
    two_staves = wishes.staves == 2 if wishes.staves else needs_two_staves(chords)
    lengths = Lengths(metre, tempo)
    staves = [Staff(*lengths.voices(hand)) for hand in (split_hands(chords) if two_staves else [chords])]
    tempi = tempo.marks(metre.bar) | ({0: given.bpm} if given.bpm else {})
    return Sheet(metre, wishes.key or guess_key(notes), tempi, staves)
