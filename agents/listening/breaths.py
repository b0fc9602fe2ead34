"""Where a singer or a wind or string player may hold a note and breathe, though no fermata is written."""

from scores.interpretation import Interpretation
from scores.model import Score

HELD_SECONDS = 0.45  # an onset this late followed a held note
PHRASE_BARS = 2  # phrases are mostly a multiple of this long


class Breaths:
    def __init__(self, score: Score, part_number: int, interpretation: Interpretation) -> None:
        self._score = score
        phrases = [phrase for phrase in interpretation.phrases if phrase.part == part_number]
        self._motif_starts = {self._point(phrase.start_quarters) for phrase in phrases}
        self._phrase_starts = {self._point(phrase.start_quarters) for phrase in phrases if phrase.level != "motif"}
        self._last: tuple[int, float] | None = None

    def hear(self, place_quarters: float, late_seconds: float) -> None:
        if late_seconds > HELD_SECONDS:
            self._last = self._point(place_quarters)

    def is_likely_before(self, place_quarters: float) -> bool:
        """Before any phrase. Once the player has held a note, before motifs too, and whole phrases after that note."""
        bar, offset = point = self._point(place_quarters)
        if self._last is None:
            return point in self._phrase_starts
        return point in self._motif_starts or (offset == self._last[1] and (bar - self._last[0]) % PHRASE_BARS == 0)

    def _point(self, quarters: float) -> tuple[int, float]:
        return self._score.bar_index(quarters), round(self._score.locate(quarters)[1], 3)
