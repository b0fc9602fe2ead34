"""Something to listen to while the cursor moves: a part as it is written, or a take with the orchestra.

It is made an excerpt at a time, so that the first sound comes at once however long the piece is.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from agents.tempo_map import TempoMap, interpolate
from bridge.events import NoteEnd, NoteStart, OutputEvent, Performer
from bridge.outputs.files import events_of
from bridge.recording.accompaniment import read_accompaniment
from bridge.sequencer import Sequencer
from bridge.takes import open_take
from practice.store.runs import Attempt
from practice.verdict import Verdict
from scores.errors import InputError
from scores.model import NEAR_QUARTERS, Part, Score
from scores.pupil_instruments import PupilInstrument
from shared_state.messages.base import Message
from shared_state.messages.gestures import Played
from shared_state.messages.sounds import ControlChange, NoteOn, Sound

EXCERPT_SECONDS = 12.0
LEAD_IN_SECONDS = 0.15
LAST_NOTE_SECONDS = 3.0  # of a recording, heard after its last note began
LONGEST_GAP_SECONDS = 6.0  # a longer silence is a break in the lesson, and is cut short
JOIN_QUARTERS = 8.0  # the made-up parts play on over so much of a take that could not be placed
NEAR_SECONDS = 2.0  # the cursor goes by the orchestra only when the player's own notes are further away

Place = tuple[float, float]
"""Seconds, and the place in quarters that is reached then."""


@dataclass(frozen=True)
class Excerpt:
    flac: bytes
    start_seconds: float
    length_seconds: float
    """The next excerpt begins so long after this one. The sound is longer, since its last notes ring on."""
    next_seconds: float | None
    places: list[tuple[float, int, float]]
    """Seconds from its start, with the written bar and the offset in it."""


@dataclass(frozen=True)
class Playback:
    score: Score
    events: list[OutputEvent]
    places: list[Place]
    """In order of time."""
    recording: Path | None = None

    def start_of(self, bar: int | None) -> float:
        """When this written bar is first reached, or else the first bar after it. None is the beginning."""
        numbers = [(self.score.bar_at(quarters).number, seconds) for seconds, quarters in self.places]
        later = [(number - bar, seconds) for number, seconds in numbers if number >= bar] if bar else numbers[:1]
        if not later:
            raise InputError("there is nothing to hear from that bar on.")
        return min(later)[1] - LEAD_IN_SECONDS

    def excerpt(self, start: float, soundfont: Path | None) -> Excerpt:
        from bridge.outputs.sound_file import excerpt_flac

        times = sorted([*(event.time for event in self.events if isinstance(event, NoteStart)), *dict(self.places)])
        end = start + EXCERPT_SECONDS
        first, after = bisect_left(times, start), bisect_left(times, end)
        last = times[after - 1] if after > first else start
        following = times[after] if after < len(times) else None
        if following is None or following - last > LONGEST_GAP_SECONDS:
            end = min(last + LAST_NOTE_SECONDS, following or float("inf"))
            following = None if following is None else max(end, following - LEAD_IN_SECONDS)
        else:
            following = end
        flac = excerpt_flac(self.score, _begun_within(self.events, start, end), (start, end), self.recording, soundfont)
        places = [(round(at - start, 3), *self.score.locate(place)) for at, place in self.places if start <= at < end]
        return Excerpt(flac, start, end - start, following, places)


def written_part(
    score: Score, parts: Sequence[int], tempo_scale: float, key_semitones: float, instrument: PupilInstrument | None
) -> Playback:
    """Alone, and on the pupil's instrument if they have named one."""
    tempo_map, own = TempoMap(score), [score.part(number) for number in parts]
    own = [_on_instrument(part, instrument) if instrument and not part.drums else part for part in own]

    def seconds(quarters: float) -> float:
        return tempo_map.seconds(quarters) / tempo_scale

    sounds = [sound for part in own for sound in _sounds(part, 0.0, score.end_quarters, seconds, key_semitones)]
    places = sorted({note.place_quarters for part in own for note in part.notes})
    return Playback(score, _events(score, sounds), [(seconds(place), place) for place in places])


def take_with_orchestra(score: Score, attempt: Attempt, verdict: Verdict) -> Playback:
    """The agents sound as they did. A part that no agent played is made up, in time with the take.

    No other pupil is heard, since their playing is theirs.
    """
    if attempt.source == "mic" and attempt.sound is None:
        raise InputError("this run's sound was not stored.")
    messages: list[Message] = [*read_accompaniment(attempt.accompaniment).sounds] if attempt.accompaniment else []
    notes = [message for message in messages if isinstance(message, NoteOn)]
    own = [place for stretch in verdict.onsets for place in stretch]
    sounded = {note.part for note in notes} | set(attempt.parts)
    missing = [
        part
        for part in score.parts
        if (part.number not in sounded and not part.muted) or (part.number in attempt.parts and attempt.source == "tap")
    ]
    tempo_map = TempoMap(score)
    for stretch in _joined(verdict.onsets):
        messages += _in_time_with(stretch, missing, tempo_map, verdict.key_semitones)
    if attempt.source == "midi":
        gestures = open_take(attempt.take).gestures()
        messages += (Played(part=attempt.parts[0], player="take", gestures=(each,)) for each in gestures)
    times = [seconds for seconds, _ in own]
    others = {(note.time, note.place_quarters) for note in notes if not _is_near(times, note.time)}
    return Playback(score, _events(score, messages), sorted([*own, *others]), attempt.sound)


def _events(score: Score, messages: Iterable[Message]) -> list[OutputEvent]:
    return events_of(Sequencer(score), messages)


def _on_instrument(part: Part, instrument: PupilInstrument) -> Part:
    shift = 12 * instrument.octaves_for([note.pitch for note in part.notes])
    return replace(part, notes=tuple(replace(n, pitch=n.pitch + shift, program=instrument.program) for n in part.notes))


def _sounds(
    part: Part, first_quarters: float, last_quarters: float, seconds: Callable[[float], float], key_semitones: float
) -> Iterator[Sound]:
    """What a part begins from one place to another, both included."""
    shift = 0.0 if part.drums else key_semitones
    for note in part.notes:
        if first_quarters - NEAR_QUARTERS <= note.place_quarters <= last_quarters + NEAR_QUARTERS:
            yield NoteOn(
                part=part.number,
                time=seconds(note.onset_quarters),
                until=seconds(note.onset_quarters + note.length_quarters),
                pitch=min(127, max(0, note.pitch + round(shift))),
                velocity=note.velocity,
                program=note.program,
                drums=part.drums,
                bend_semitones=shift - round(shift),
                slurred=note.slurred,
            )
    for control in part.controls:
        if first_quarters <= control.offset_quarters <= last_quarters:
            time = seconds(control.offset_quarters)
            yield ControlChange(part=part.number, time=time, number=control.number, value=control.value)


def _joined(stretches: Iterable[Sequence[Place]]) -> list[list[Place]]:
    joined: list[list[Place]] = []
    for stretch in stretches:
        seconds, quarters = (
            (new - old for new, old in zip(stretch[0], joined[-1][-1], strict=True)) if joined else (0, 0)
        )
        if 0 < quarters <= JOIN_QUARTERS and seconds < LONGEST_GAP_SECONDS:
            joined[-1] += stretch
        else:
            joined.append(list(stretch))
    return [stretch for stretch in joined if len(stretch) > 1]


def _in_time_with(
    stretch: list[Place], parts: list[Part], tempo_map: TempoMap, key_semitones: float
) -> Iterator[Sound]:
    planned, played = [tempo_map.seconds(quarters) for _, quarters in stretch], [seconds for seconds, _ in stretch]
    pace = (played[-1] - played[0]) / (planned[-1] - planned[0])
    planned, played = [*planned, planned[-1] + 1], [*played, played[-1] + pace]  # the last notes keep the mean tempo

    def seconds(quarters: float) -> float:
        return interpolate(tempo_map.seconds(quarters), planned, played)

    for part in parts:
        yield from _sounds(part, stretch[0][1], stretch[-1][1], seconds, key_semitones)


def _is_near(times: list[float], time: float) -> bool:
    index = bisect_left(times, time - NEAR_SECONDS)
    return index < len(times) and times[index] < time + NEAR_SECONDS


def _begun_within(events: Iterable[OutputEvent], start: float, end: float) -> Iterator[OutputEvent]:
    """The notes that begin in this span, each with its end, and the pedals and bends that act on them."""
    sounding: set[tuple[Performer, int]] = set()
    for event in events:
        if event.time >= end + LAST_NOTE_SECONDS and not sounding:
            return
        if isinstance(event, NoteStart):
            if start <= event.time < end:
                sounding.add((event.performer, event.note.pitch))
                yield event
        elif isinstance(event, NoteEnd):
            if (event.performer, event.pitch) in sounding:
                sounding.remove((event.performer, event.pitch))
                yield event
        else:
            yield replace(event, time=max(event.time, start))
