"""From bus messages, which may come early, late or never, to events in time order. No I/O and no clock."""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from bridge.events import Controller, Event, Fader, Performer, Release, Strike, Wheel
from bridge.midi.protocol import FULL, PEDAL_DOWN_FROM
from scores.midi.smf import EXPRESSION, PEDAL
from scores.model import Score
from shared_state.messages.base import PODIUM, Message
from shared_state.messages.directions import Directions
from shared_state.messages.gestures import Bend, Gesture, KeyDown, KeyUp, Pedal, Played
from shared_state.messages.sounds import ControlChange, Hush, NoteOff, NoteOn

LATE_SECONDS = 0.001  # less than this is a thread waking up
TOO_LATE_SECONDS = 0.15  # a gap does less harm than an agent's note this late
STALE_SECONDS = 1.0  # a human's note is always late; one this old was held up by the network
SHORTEST_SECONDS = 0.03  # so that a late note is still heard
LONGEST_HOLD_SECONDS = 30.0  # for a key or a pedal whose release never comes


@dataclass
class Tally:
    """How an output has fared. Only agents' notes are counted."""

    notes: int = 0
    late: int = 0
    dropped: int = 0
    worst_late_seconds: float = 0.0
    dropouts: int = 0


class _Until(NamedTuple):
    """The end of this very note, and of no later one at its pitch."""

    note: NoteOn


class _PedalTimeout(NamedTuple):
    performer: Performer


_Entry = NoteOn | NoteOff | ControlChange | Hush | Wheel | Fader | _Until | _PedalTimeout


@dataclass
class _Hands:
    keys: dict[int, NoteOn] = field(default_factory=dict)
    pedal: bool = False
    pedal_watched: bool = False
    expression: int = FULL
    bent: bool = False
    active_time: float = -math.inf
    hushed_arrival: int = -1


class Sequencer:
    """With `monitor`, keyboard players sound as their part's instrument."""

    def __init__(self, score: Score, monitor: bool = True) -> None:
        self.tally = Tally()
        self._score = score
        self._monitor = monitor
        self._queue: list[tuple[float, int, _Entry]] = []
        self._arrivals = count()
        self._hands: defaultdict[Performer, _Hands] = defaultdict(_Hands)
        self._seated: set[Performer] = set()
        self._gone: set[Performer] = set()
        self._revision = -1
        self._asked_gains: dict[int, float] = {}
        self._muted: set[int] = set()

    @property
    def next_time(self) -> float:
        return self._queue[0][0] if self._queue else math.inf

    def receive(self, message: Message, now: float) -> None:
        if isinstance(message, Directions):
            self._obey(message, now)
        elif isinstance(message, NoteOn | NoteOff | ControlChange | Hush) and message.part <= len(self._score.parts):
            self._push(message.time, message)
        elif isinstance(message, Played) and self._monitor and PODIUM < message.part <= len(self._score.parts):
            for gesture in message.gestures:
                if gesture.time > now - STALE_SECONDS or not isinstance(gesture, KeyDown):
                    self._echo(Performer(message.part, message.player), gesture)

    def due(self, horizon: float, earliest: float = -math.inf) -> list[Event]:
        """The events up to `horizon`. Those whose time has passed are put off to `earliest`."""
        events: list[Event] = []
        while self._queue and self._queue[0][0] <= horizon:
            time, arrival, entry = heapq.heappop(self._queue)
            events += self._carry_out(entry, arrival, max(time, earliest))
        return events

    def silence(self, time: float) -> list[Event]:
        """Forget what is to come, and let go of everything."""
        self._queue.clear()
        events = [event for performer in self._hands for event in self._let_go(performer, time)]
        self._hands.clear()
        return events

    def _push(self, time: float, entry: _Entry) -> None:
        heapq.heappush(self._queue, (time, next(self._arrivals), entry))

    def _obey(self, directions: Directions, now: float) -> None:
        if directions.revision < self._revision:
            return
        self._revision = directions.revision
        gains = {level.part: 0.0 if level.muted else level.volume for level in directions.levels}
        for part in sorted(gains.keys() | self._asked_gains.keys()):
            if gains.get(part, 1.0) != self._asked_gains.get(part, 1.0) and part <= len(self._score.parts):
                self._push(now, Fader(now, part, gains.get(part, 1.0)))
        seated = {Performer(player.part, player.id) for player in directions.players if player.present}
        for gone in sorted(self._seated - seated):
            self._push(now, Hush(part=gone.part, time=now, player=gone.player))
        self._asked_gains, self._seated, self._gone = gains, seated, (self._gone | self._seated) - seated

    def _echo(self, performer: Performer, gesture: Gesture) -> None:
        if performer in self._gone:  # a key that went down as they left would never come up
            return
        part, player, time = self._score.part(performer.part), performer.player, gesture.time
        match gesture:
            case KeyDown(pitch=pitch, velocity=velocity):
                note = NoteOn(
                    part=part.number,
                    player=player,
                    time=time,
                    until=time + LONGEST_HOLD_SECONDS,
                    pitch=pitch,
                    velocity=velocity,
                    program=part.program,
                    drums=part.drums,
                )
                self._push(time, note)
            case KeyUp(pitch=pitch):
                self._push(time, NoteOff(part=part.number, player=player, time=time, pitch=pitch))
            case Pedal(down=down):
                value = FULL if down else 0
                self._push(time, ControlChange(part=part.number, player=player, time=time, number=PEDAL, value=value))
            case Bend(semitones=semitones):
                self._push(time, Wheel(time, performer, semitones))

    def _carry_out(self, entry: _Entry, arrival: int, time: float) -> list[Event]:
        match entry:
            case Fader(part=part, gain=gain):
                self._muted = self._muted - {part} if gain else self._muted | {part}
                return [Fader(time, part, gain)]
            case Wheel(performer=performer, semitones=semitones):
                self._hands[performer].bent = semitones != 0
                return [Wheel(time, performer, semitones)]
            case _PedalTimeout(performer=performer):
                return self._check_pedal(performer, time)
            case _Until(note=note):
                performer = Performer(note.part, note.player)
                held = self._hands[performer].keys.get(note.pitch) is note
                return self._release(performer, note.pitch, time) if held else []
            case _:
                return self._sound(entry, arrival, time)

    def _sound(self, sound: NoteOn | NoteOff | ControlChange | Hush, arrival: int, time: float) -> list[Event]:
        performer = Performer(sound.part, sound.player)
        hands = self._hands[performer]
        if arrival < hands.hushed_arrival:  # sent ahead, and called off since
            return []
        hands.active_time = time
        match sound:
            case NoteOn():
                return self._strike(performer, sound, time)
            case NoteOff():
                return self._release(performer, sound.pitch, time)
            case ControlChange():
                return self._control(performer, sound.number, sound.value, time)
            case Hush():
                hands.hushed_arrival = arrival
                return self._let_go(performer, time)

    def _strike(self, performer: Performer, note: NoteOn, time: float) -> list[Event]:
        if note.part in self._muted or note.velocity == 0:
            return []
        if not note.player and not self._admit(time - note.time):
            return []
        events = self._release(performer, note.pitch, time)
        self._hands[performer].keys[note.pitch] = note
        self._push(max(note.until, time + SHORTEST_SECONDS), _Until(note))
        return [*events, Strike(time, performer, note)]

    def _admit(self, late_seconds: float) -> bool:
        if late_seconds > TOO_LATE_SECONDS:
            self.tally.dropped += 1
            return False
        self.tally.notes += 1
        self.tally.late += late_seconds > LATE_SECONDS
        self.tally.worst_late_seconds = max(self.tally.worst_late_seconds, late_seconds)
        return True

    def _release(self, performer: Performer, pitch: int, time: float) -> list[Event]:
        return [Release(time, performer, pitch)] if self._hands[performer].keys.pop(pitch, None) else []

    def _control(self, performer: Performer, number: int, value: int, time: float) -> list[Event]:
        hands = self._hands[performer]
        if number == EXPRESSION:
            hands.expression = value
        elif number == PEDAL:
            hands.pedal = value >= PEDAL_DOWN_FROM
            if hands.pedal and not hands.pedal_watched:
                hands.pedal_watched = True
                self._push(time + LONGEST_HOLD_SECONDS, _PedalTimeout(performer))
        return [Controller(time, performer, number, value)]

    def _check_pedal(self, performer: Performer, time: float) -> list[Event]:
        hands = self._hands[performer]
        deadline = hands.active_time + LONGEST_HOLD_SECONDS
        hands.pedal_watched = hands.pedal and deadline > time
        if hands.pedal_watched:
            self._push(deadline, _PedalTimeout(performer))
        return self._control(performer, PEDAL, 0, time) if hands.pedal and not hands.pedal_watched else []

    def _let_go(self, performer: Performer, time: float) -> list[Event]:
        hands = self._hands[performer]
        events = [event for pitch in list(hands.keys) for event in self._release(performer, pitch, time)]
        if hands.pedal:
            events += self._control(performer, PEDAL, 0, time)
        if hands.expression != FULL:
            events += self._control(performer, EXPRESSION, FULL, time)
        if hands.bent:
            hands.bent = False
            events.append(Wheel(time, performer, 0.0))
        return events
