"""Tells a player who leaps from one who is playing other music, whose short runs fit the part here and there."""

from agents.following.midi.settings import SETTINGS
from shared_state.messages.heard import Heard


class Trust:
    """After places that did not last, a new one must hold for longer before it is believed."""

    def __init__(self) -> None:
        self._failures = 0.0
        self._run = 0
        """Right onsets since the last leap, less the slips."""
        self._landing: int | None = None
        """The onset of that leap, until it has lasted."""
        self._withheld = False

    def vet(self, heard: Heard, onset: int, far: bool) -> Heard:
        """`far` if the note is a leap over more than a few onsets."""
        self._count(heard, onset, far)
        doubted = self._failures >= SETTINGS.forgiven_failures and self._run < self._run_needed
        if doubted:
            self._withheld = True
            return heard.model_copy(update={"confidence": heard.confidence * SETTINGS.doubted_share})
        if self._withheld and heard.confidence > SETTINGS.sure:
            self._withheld = False
            return heard.model_copy(update={"move": "leap"})
        return heard

    @property
    def _run_needed(self) -> float:
        return min(SETTINGS.lasting_notes + self._failures - SETTINGS.forgiven_failures, SETTINGS.longest_trial_onsets)

    def _count(self, heard: Heard, onset: int, far: bool) -> None:
        if far:
            # Trying the same few notes again and again is practice.
            if self._landing is not None and abs(onset - self._landing) > SETTINGS.step_onsets:
                self._failures += max(0.0, 1 - self._run / SETTINGS.lasting_notes)
            self._run, self._landing = 0, onset
        elif heard.confidence <= SETTINGS.sure:
            self._failures += 1 / SETTINGS.lost_notes_a_failure
            self._run = max(0, min(self._run, SETTINGS.lasting_notes) - 2)
        elif heard.verdict in ("wrong", "extra"):
            self._run = max(0, self._run - 1)
        elif heard.move == "step":
            self._run += 1
        if self._run >= max(SETTINGS.lasting_notes, self._run_needed):
            self._failures, self._landing = 0.0, None
