"""The orchestra as the microphone picks it up from the loudspeaker, so that it never follows itself.

Pitch alone cannot tell them apart, since the player's note is usually in the chord. But the partials that only the
orchestra can have made show how loudly it reaches the microphone: not at all, with headphones. A sound that the
orchestra's notes would explain is the player's only if it is clearly louder than that.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, reduce
from math import inf, log2
from operator import or_
from statistics import median
from typing import NamedTuple

from agents.following.audio.pitches import BINS_PER_SEMITONE
from agents.following.audio.settings import BLEED
from scores.units import velocity_db
from shared_state.messages.frames import Frame
from shared_state.messages.sounds import NoteOff, NoteOn

Comb = int
"""A set of pitches, with a bit for each fifth of a semitone."""

_EVERYTHING: Comb = -1
_CHORD_SECONDS = 0.05  # how often the orchestra's notes are gone through, unless one begins
_MOST_NOTES = 1024
_PLAYER_GAIN = 0.01


@dataclass(slots=True)
class _Note:
    sound: NoteOn
    until: float
    comb: Comb
    struck_db: float

    def level_db(self, time: float) -> float:
        return self.struck_db - BLEED.decay_db * max(0.0, time - self.until - BLEED.late_seconds)


class _Chord(NamedTuple):
    """What the orchestra has in the air. Levels are against a note of full velocity."""

    comb: Comb
    loudest_db: float
    witness_db: float | None
    """Of the loudest note that the player does not double."""
    until: float


class Bleed:
    def __init__(self) -> None:
        self._notes: deque[_Note] = deque(maxlen=_MOST_NOTES)
        self._chord = _Chord(0, -inf, None, -inf)
        self._expected: Comb = 0
        self._couplings_db: deque[float] = deque(maxlen=BLEED.remembered_spans)
        self._span_end = self._unknown_until = -inf
        self._coupling_db: float | None = None
        self._player_db, self._player_frames = 0.0, 0
        self._player_time = -inf

    def overhear(self, sound: NoteOn | NoteOff) -> None:
        if isinstance(sound, NoteOn):
            until = sound.time + BLEED.drum_seconds if sound.drums else sound.until
            comb = _EVERYTHING if sound.drums else _comb(_bit(sound.pitch + sound.bend_semitones))
            self._notes.append(_Note(sound, until, comb, velocity_db(sound.velocity)))
            self._chord = self._chord._replace(until=min(self._chord.until, sound.time))
            return
        for note in self._notes:
            if (note.sound.part, note.sound.pitch) == (sound.part, sound.pitch) and note.sound.time < sound.time:
                note.until = min(note.until, sound.time)

    def arrive(self, time: float) -> None:
        """The orchestra is already playing, and may be holding any notes that began before we listened."""
        self._unknown_until = time + BLEED.unknown_seconds

    def expect(self, pitches: Iterable[float]) -> None:
        """What the player may be sounding now."""
        self._expected = reduce(or_, (_comb(_bit(pitch)) for pitch in pitches), 0)

    def removed_from(self, frame: Frame) -> Frame:
        """The frame without the orchestra's partials, and with no pitch if it may be the orchestra alone."""
        if not frame.partials:
            return frame
        if frame.time >= self._chord.until:
            self._chord = self._chord_at(frame.time)
        if self._chord.witness_db is not None:
            self._measure_coupling(frame, self._chord.witness_db)
        strongest_db = frame.partials[0][1]
        if self._chord.comb and strongest_db < self._threshold_db(frame):
            return frame.model_copy(update={"pitch": None})
        if frame.pitch is not None and frame.clarity >= BLEED.clear:
            self._player_time, self._player_frames = frame.time, self._player_frames + 1
            self._player_db += (strongest_db - self._player_db) * max(_PLAYER_GAIN, 1 / self._player_frames)
        return self._thinned(frame)

    def _chord_at(self, time: float) -> _Chord:
        self._notes = deque((note for note in self._notes if time < note.until + BLEED.ring_seconds), _MOST_NOTES)
        notes = [note for note in self._notes if note.sound.time <= time]
        witnesses = [
            note.struck_db
            for note in notes
            if time < note.until + _CHORD_SECONDS
            and (note.sound.drums or not self._expected >> _bit(note.sound.pitch + note.sound.bend_semitones) & 1)
        ]
        comb, loudest_db = (_EVERYTHING, BLEED.unknown_db) if time < self._unknown_until else (0, -inf)
        return _Chord(
            reduce(or_, (note.comb for note in notes), comb),
            max([loudest_db, *(note.level_db(time) for note in notes)]),
            max(witnesses, default=None),
            min([time + _CHORD_SECONDS, *(note.sound.time for note in self._notes if note.sound.time > time)]),
        )

    def _threshold_db(self, frame: Frame) -> float:
        """What the strongest partial must reach to be the player's."""
        known = self._player_frames >= BLEED.known_frames
        player_db = self._player_db - BLEED.below_player_db if known else inf
        strange = _unexplained_share(frame, self._chord.comb) > BLEED.strange_share
        if self._coupling_db is None:
            return -inf if strange else player_db
        bleed_db = self._coupling_db + self._chord.loudest_db
        if strange:
            return bleed_db
        threshold_db = min(max(player_db, bleed_db + BLEED.least_margin_db), bleed_db + BLEED.margin_db)
        absence = min(1.0, (frame.time - self._player_time) / BLEED.absence_seconds)
        return threshold_db + BLEED.hysteresis_db * (2 * absence - 1)

    def _thinned(self, frame: Frame) -> Frame:
        if self._coupling_db is None or not self._chord.comb:
            return frame
        theirs = self._chord.comb & ~self._expected
        bleed_db = self._coupling_db + self._chord.loudest_db + BLEED.least_margin_db
        kept = tuple((pitch, db) for pitch, db in frame.partials if db > bleed_db or not theirs >> _bit(pitch) & 1)
        return frame if len(kept) == len(frame.partials) else frame.model_copy(update={"partials": kept})

    def _measure_coupling(self, frame: Frame, witness_db: float) -> None:
        """The level at the microphone of a note of full velocity."""
        theirs = self._chord.comb & ~self._expected
        heard_db = next((db for pitch, db in frame.partials if theirs >> _bit(pitch) & 1), None)
        if heard_db is None:  # it is weaker than any that was listed
            heard_db = min(frame.partials[-1][1], frame.partials[0][1] - BLEED.masked_db)
        coupling_db = heard_db - witness_db
        if frame.time >= self._span_end:
            self._span_end = frame.time + BLEED.span_seconds
            self._couplings_db.append(coupling_db)
        self._couplings_db[-1] = max(self._couplings_db[-1], coupling_db)
        self._coupling_db = median(self._couplings_db)


def _unexplained_share(frame: Frame, comb: Comb) -> float:
    powers = [(10 ** (level_db / 10), comb >> _bit(pitch) & 1) for pitch, level_db in frame.partials]
    return sum(power for power, explained in powers if not explained) / sum(power for power, _ in powers)


def _bit(pitch: float) -> int:
    return max(0, round(pitch * BINS_PER_SEMITONE))


@cache
def _comb(bit: int) -> Comb:
    """Where a note's partials may be found. Low ones are measured less exactly."""
    comb = 0
    for number in range(1, BLEED.harmonics + 1):
        pitch = bit / BINS_PER_SEMITONE + 12 * log2(number)
        hertz = 440 * 2 ** ((pitch - 69) / 12)
        reach = max(BLEED.reach_semitones, 12 * log2(1 + BLEED.reach_hertz / hertz))
        comb |= (2 << _bit(pitch + reach)) - (1 << _bit(pitch - reach))
    return comb
