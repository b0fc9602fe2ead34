"""Moving a pattern's notes towards the feel of a take."""

import math
from dataclasses import dataclass

from practice.groove.feel import TakeFeel
from practice.groove.pattern import MOST_NOTES, Pattern
from practice.groove.settings import Settings
from scores.groove import Group, group_of, on_alternate_sixteenth
from scores.limits import check_limit
from scores.midi import smf
from scores.midi.channels import DRUM_CHANNEL
from scores.midi.reader import MidiEvent, MidiNote

_SHORTEST_SECONDS = 0.01  # a release must come after its own note


@dataclass(frozen=True)
class Rendition:
    """Music whose seconds are on the take's clock, and may be negative if it begins before the take does."""

    notes: list[MidiNote]
    controls: list[MidiEvent]
    """Programs, controllers and bends."""

    @property
    def start_seconds(self) -> float:
        return self.notes[0].onset_seconds


def lend(feel: TakeFeel, pattern: Pattern, settings: Settings) -> Rendition:
    rounds = 1
    if settings.repeat:
        rounds = max(1, math.ceil(feel.places_quarters[-1] / pattern.length_quarters - 1e-6))
    controls = [event for event in pattern.midi.events if event.data[0] >= smf.NOTE_ON + 16]
    check_limit(rounds * (len(pattern.notes) + len(controls) / 10), 4 * MOST_NOTES, "notes once it is repeated")
    starts = [index * pattern.length_quarters for index in range(rounds)]
    notes = [_lend_note(feel, settings, note, start) for start in starts for note in pattern.notes]
    moved = [
        event._replace(seconds=_seconds(feel, settings, start + event.quarters, Group.OTHER))
        for start in starts
        for event in controls
    ]
    return Rendition(without_overlaps(sorted(notes)), sorted(moved, key=lambda event: event.seconds))


def _seconds(feel: TakeFeel, settings: Settings, quarters: float, group: Group) -> float:
    delay = feel.at(quarters, feel.local_delays_seconds if settings.steady else feel.delays_seconds)
    lag = settings.alternate_delay_ms / 1000 if on_alternate_sixteenth(quarters) else 0.0
    return feel.zero_seconds + quarters * feel.quarter_seconds + settings.timing[group] * delay + lag


def _lend_note(feel: TakeFeel, settings: Settings, note: MidiNote, start_quarters: float) -> MidiNote:
    drums = note.channel == DRUM_CHANNEL
    group, place = group_of(note.pitch, drums), start_quarters + note.onset_quarters
    onset = _seconds(feel, settings, place, group)
    length = _seconds(feel, settings, start_quarters + note.end_quarters, group) - onset
    if not drums:
        length *= 1 + settings.lengths * (feel.at(place, feel.holds) - 1)
    velocity = note.velocity + settings.velocity[group] * (feel.at(place, feel.velocities) - note.velocity)
    return note._replace(
        onset_seconds=onset, end_seconds=onset + max(length, _SHORTEST_SECONDS), velocity=max(1, round(velocity))
    )


def without_overlaps(notes: list[MidiNote]) -> list[MidiNote]:
    """End each note by the time its key is struck again, or its release would cut the new one short."""
    next_onsets: dict[tuple[int, int], float] = {}
    kept = []
    for note in reversed(notes):
        again = next_onsets.get((note.channel, note.pitch), math.inf)
        kept.append(note._replace(end_seconds=again) if note.onset_seconds < again < note.end_seconds else note)
        next_onsets[note.channel, note.pitch] = note.onset_seconds
    return kept[::-1]
