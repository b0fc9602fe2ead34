"""A part as a chain of onsets: the states of every follower's model."""

from collections import defaultdict
from dataclasses import dataclass

from scores.model import Ornament, Part


@dataclass(frozen=True, slots=True)
class Onset:
    """All that a part begins at one written place."""

    place_quarters: float
    length_quarters: float
    """Written, of its longest note."""
    pitches: frozenset[int]
    grace_pitches: frozenset[int]
    ornament_pitches: frozenset[int]
    """Between the markers of any other ornament that begins here."""
    ornament: Ornament | None
    velocity: float


def onsets_of(part: Part) -> list[Onset]:
    places = defaultdict(list)
    for note in part.notes:
        places[round(note.place_quarters, 5)].append(note)
    onsets = []
    for _, notes in sorted(places.items()):
        principals = [note for note in notes if note.principal] or notes
        ornamental = [note for note in notes if note.ornament not in (None, Ornament.GRACE)]
        graces = frozenset(note.pitch for note in notes if note.ornament is Ornament.GRACE)
        onsets.append(
            Onset(
                place_quarters=notes[0].place_quarters,
                length_quarters=max(note.written_quarters for note in principals),
                pitches=frozenset(note.pitch for note in principals),
                grace_pitches=graces,
                ornament_pitches=frozenset(note.pitch for note in ornamental),
                ornament=ornamental[0].ornament if ornamental else Ornament.GRACE if graces else None,
                velocity=sum(note.velocity for note in principals) / len(principals),
            )
        )
    return onsets
