"""How closely the agents kept together."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import fmean, median

from shared_state.messages.sounds import NoteOn

TIGHT_SECONDS = 0.05  # about what a listener still hears as together


def verdict(notes: Iterable[NoteOn], soloist_times: Mapping[float, float]) -> list[str]:
    """`soloist_times` says when the soloist played each place, on the notes' clock."""
    chords: dict[float, dict[int, float]] = defaultdict(dict)
    for note in notes:
        if not note.decorative:
            chords[note.place_quarters].setdefault(note.part, note.time)
    gaps = [abs(t - time) for place, time in soloist_times.items() for t in chords.get(place, {}).values()]
    spreads = [max(times.values()) - min(times.values()) for times in chords.values() if len(times) > 1]
    if not (gaps and spreads):
        return []
    tight = fmean(gap <= TIGHT_SECONDS for gap in gaps)
    return [
        f"With the simulated soloist: a median of {1000 * median(gaps):.0f} ms apart over {len(gaps)} shared notes, "
        f"{tight:.0%} of them within {1000 * TIGHT_SECONDS:.0f} ms.",
        f"With each other: {1000 * fmean(spreads):.1f} ms on average from the first agent of a chord to the last.",
    ]
