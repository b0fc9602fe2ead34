"""What the follower listens for at each onset. Sets of pitches are bit masks, since every note tests dozens."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from agents.following.midi.settings import SETTINGS
from agents.following.onsets import Onset
from scores.model import NEAR_QUARTERS, Ornament, Part

_UNREPEATED = (None, Ornament.GRACE, Ornament.ARPEGGIO)


@dataclass(frozen=True, slots=True)
class Target:
    pitches: int
    graces: tuple[int, ...]
    """In playing order."""
    opening: int
    """The pitches of ornaments that begin here, any of which may come first."""
    ornament: int
    """The pitches of every ornament whose markers enclose this onset: one hand trills while the other moves on."""
    rolled: bool


def targets_of(part: Part, onsets: Sequence[Onset]) -> list[Target]:
    graces, rolled, figures = defaultdict(list), set(), defaultdict(list)
    for note in part.notes:
        place = round(note.place_quarters, 5)
        if note.ornament is Ornament.GRACE:
            graces[place].append(note.pitch)
        elif note.ornament is Ornament.ARPEGGIO:
            rolled.add(place)
        if note.ornament not in _UNREPEATED:
            figures[place].append((note.place_quarters + note.written_quarters, note.pitch))
    targets = []
    running: set[tuple[float, int]] = set()
    for onset in onsets:
        place = round(onset.place_quarters, 5)
        running = {(end, pitch) for end, pitch in running if end > place + NEAR_QUARTERS} | set(figures[place])
        opening, ornament = (mask_of(pitch for _, pitch in notes) for notes in (figures[place], running))
        spread = place in rolled or bool(graces[place] or opening)
        targets.append(Target(mask_of(onset.pitches), tuple(graces[place]), opening, ornament, spread))
    return targets


def mask_of(pitches: Iterable[int]) -> int:
    return sum(1 << pitch for pitch in set(pitches))


def pitches_of(mask: int) -> list[int]:
    pitches = []
    while mask:
        pitches.append(mask.bit_length() - 1)
        mask ^= 1 << pitches[-1]
    return pitches


def slip_chance(bit: int, pitches: int) -> float:
    """The chance that a finger which misses one of these pitches lands on the one in `bit`."""
    if (bit << 1 | bit >> 1) & pitches:
        return SETTINGS.semitone_off / pitches.bit_count()
    if (bit << 2 | bit >> 2) & pitches:
        return SETTINGS.tone_off / pitches.bit_count()
    if (bit << 12 | bit >> 12) & pitches:
        return SETTINGS.octave_off / pitches.bit_count()
    if (bit << 3 | bit >> 3 | bit << 4 | bit >> 4) & pitches:
        return SETTINGS.third_off / pitches.bit_count()
    return SETTINGS.far_off
