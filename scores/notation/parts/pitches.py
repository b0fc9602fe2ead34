"""From a note's place on the staff to the pitch that sounds, and the neighbours that its ornaments use."""

from scores.notation.parts.symbols import Symbol

_SEMITONES = (0, 2, 4, 5, 7, 9, 11)
EVERY_STAFF = 0


class Pitches:
    """The keys, accidentals and transpositions in force in one part.

    Octave lines and octave clefs play no role: MusicXML gives the octave that is played, not the one that is drawn.
    """

    def __init__(self) -> None:
        self._keys: dict[int, dict[int, float]] = {EVERY_STAFF: {}}
        self._transpositions = {EVERY_STAFF: 0}
        self._accidentals: dict[tuple[int, int], list[tuple[float, float]]] = {}

    def start_bar(self) -> None:
        self._accidentals.clear()

    def set_key(self, staff: int, alters: dict[int, float]) -> None:
        self._keys = {**(self._keys if staff else {}), staff: alters}

    def set_transposition(self, staff: int, semitones: int) -> None:
        self._transpositions = {**(self._transpositions if staff else {}), staff: semitones}

    def transposition(self, staff: int) -> int:
        return self._transpositions.get(staff, self._transpositions[EVERY_STAFF])

    def sound(self, symbol: Symbol, staff: int, offset_quarters: float) -> tuple[int, int, int]:
        """The note itself, its upper neighbour and its lower one."""
        self._accidentals.setdefault((staff, symbol.degree), []).append((offset_quarters, symbol.alter))
        pitch = _midi(symbol.degree, symbol.alter)
        upper = self._neighbour(symbol.degree + 1, symbol.upper_alter, staff, offset_quarters)
        lower = self._neighbour(symbol.degree - 1, symbol.lower_alter, staff, offset_quarters)
        shift = self.transposition(staff)
        return pitch + shift, min(127, max(upper, pitch + 1) + shift), max(0, min(lower, pitch - 1) + shift)

    def _neighbour(self, degree: int, alter: float | None, staff: int, offset_quarters: float) -> int:
        if alter is None:
            earlier = (
                each for at, each in reversed(self._accidentals.get((staff, degree), ())) if at <= offset_quarters
            )
            alter = next(earlier, self._keys.get(staff, self._keys[EVERY_STAFF]).get(degree % 7, 0))
        return _midi(degree, alter)


def _midi(degree: int, alter: float) -> int:
    octave, step = divmod(degree, 7)
    return 12 * (octave + 1) + _SEMITONES[step] + round(alter)
