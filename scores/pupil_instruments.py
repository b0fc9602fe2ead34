"""The instruments on which a pupil may take any part: how each one's music is written, and where it lies well."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from scores.errors import InputError


class PupilInstrument(NamedTuple):
    name: str
    clef: str | None
    """A key of `CLEFS`. None for a keyboard, which reads whichever suits the part."""
    transposition_semitones: int
    """Sounding minus written pitch."""
    lowest: int
    highest: int
    """As they sound: a pupil's range, and not a soloist's."""
    program: int

    def octaves_for(self, pitches: Sequence[int]) -> int:
        """The shift that leaves least of the music out of range. Of two that do, the one nearer the range's middle."""
        if not pitches or self.clef is None:
            return 0
        distinct, middle = set(pitches), (self.lowest + self.highest) / 2 - fmean(pitches)

        def misfit(octaves: int) -> tuple[int, bool, float]:
            moved = [pitch + 12 * octaves for pitch in distinct]
            outside = sum(max(0, self.lowest - pitch, pitch - self.highest) for pitch in moved)
            return outside, octaves != 0, abs(middle - 12 * octaves)

        return min(range(-6, 7), key=misfit)


# Pupils' choices are stored by these keys, so a key never changes.
PUPIL_INSTRUMENTS = {
    "keyboard": PupilInstrument("Piano or keyboard", None, 0, 21, 108, 0),
    "high-voice": PupilInstrument("Soprano or child's voice", "treble", 0, 59, 79, 53),
    "alto": PupilInstrument("Alto voice", "treble", 0, 55, 74, 53),
    "tenor": PupilInstrument("Tenor voice", "treble-8", 0, 48, 67, 53),
    "bass": PupilInstrument("Bass voice", "bass", 0, 41, 62, 53),
    "violin": PupilInstrument("Violin", "treble", 0, 55, 83, 40),
    "viola": PupilInstrument("Viola", "alto", 0, 48, 76, 41),
    "cello": PupilInstrument("Cello", "bass", 0, 36, 64, 42),
    "double-bass": PupilInstrument("Double bass", "bass", -12, 28, 52, 43),
    "guitar": PupilInstrument("Guitar", "treble-8", 0, 40, 71, 24),
    "bass-guitar": PupilInstrument("Bass guitar", "bass", -12, 28, 52, 33),
    "ukulele": PupilInstrument("Ukulele", "treble", 0, 60, 79, 24),
    "descant-recorder": PupilInstrument("Descant (soprano) recorder", "treble", 12, 72, 93, 74),
    "treble-recorder": PupilInstrument("Treble (alto) recorder", "treble", 0, 65, 86, 74),
    "flute": PupilInstrument("Flute", "treble", 0, 62, 89, 73),
    "oboe": PupilInstrument("Oboe", "treble", 0, 60, 84, 68),
    "clarinet": PupilInstrument("Clarinet in B♭", "treble", -2, 50, 82, 71),
    "bass-clarinet": PupilInstrument("Bass clarinet in B♭", "treble", -14, 38, 67, 71),
    "bassoon": PupilInstrument("Bassoon", "bass", 0, 36, 64, 70),
    "soprano-saxophone": PupilInstrument("Soprano saxophone in B♭", "treble", -2, 58, 84, 64),
    "alto-saxophone": PupilInstrument("Alto saxophone in E♭", "treble", -9, 51, 77, 65),
    "tenor-saxophone": PupilInstrument("Tenor saxophone in B♭", "treble", -14, 46, 72, 66),
    "baritone-saxophone": PupilInstrument("Baritone saxophone in E♭", "treble", -21, 39, 65, 67),
    "trumpet": PupilInstrument("Trumpet or cornet in B♭", "treble", -2, 53, 75, 56),
    "horn": PupilInstrument("Horn in F", "treble", -7, 48, 69, 60),
    "tenor-horn": PupilInstrument("Tenor horn in E♭", "treble", -9, 46, 70, 60),
    "trombone": PupilInstrument("Trombone or euphonium, bass clef", "bass", 0, 41, 63, 57),
    "baritone": PupilInstrument("Baritone or euphonium, treble clef in B♭", "treble", -14, 41, 63, 58),
    "tuba": PupilInstrument("Tuba", "bass", 0, 29, 53, 58),
    "xylophone": PupilInstrument("Xylophone", "treble", 12, 72, 93, 13),
    "glockenspiel": PupilInstrument("Glockenspiel", "treble", 24, 84, 105, 9),
}


def pupil_instrument(key: str) -> PupilInstrument | None:
    """None for no key: the part's own instrument."""
    if key and key not in PUPIL_INSTRUMENTS:
        raise InputError(f"there is no instrument {key!r:.40}. Choose one of: {', '.join(PUPIL_INSTRUMENTS)}.")
    return PUPIL_INSTRUMENTS.get(key)
