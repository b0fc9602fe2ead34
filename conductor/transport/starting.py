"""How the music begins: with a count-in, or with a player's own notes."""

from collections.abc import Sequence

from agents.tempo_map import TempoMap
from scores.model import BEAT_PITCH, DOWNBEAT_PITCH, NEAR_QUARTERS, Score
from shared_state.messages.base import PODIUM
from shared_state.messages.directions import Cue, Options, Player
from shared_state.messages.sounds import NoteOn

FEWEST_BEATS = 2  # in a count-in, since one click gives no tempo
TUNE_NOTES = 4  # so many right notes in a row show that a player has begun, and is not warming up
CLICK_SECONDS = 0.1
CLICK_VELOCITY = 100


def count_in(score: Score, tempo_map: TempoMap, cue: Cue, bars: int, time: float) -> tuple[list[NoteOn], float]:
    """The clicks from `time` on, and when the music begins. Before a pickup, its bar's earlier beats click too."""
    if not bars:
        return [], time
    bar = score.bar_at(cue.place_quarters)
    quarter_seconds = 60 / tempo_map.bpm(cue.place_quarters) * tempo_map.overall_stretch * cue.pace
    length = max(bars * bar.full_quarters, FEWEST_BEATS * bar.beat_quarters) + score.since_downbeat(cue.place_quarters)
    clicks: list[NoteOn] = []
    while (quarters := len(clicks) * bar.beat_quarters) < length - NEAR_QUARTERS:
        start = time + quarters * quarter_seconds
        pitch = DOWNBEAT_PITCH if quarters % bar.full_quarters < NEAR_QUARTERS else BEAT_PITCH
        clicks.append(
            NoteOn(
                part=PODIUM, time=start, pitch=pitch, velocity=CLICK_VELOCITY, until=start + CLICK_SECONDS, drums=True
            )
        )
    return clicks, time + length * quarter_seconds


def begins_unaided(score: Score, players: Sequence[Player], options: Options, place_quarters: float) -> bool:
    """Whether the orchestra waits for a first note, instead of counting in.

    A take cannot hear a count-in, a conductor gives their own, and one who opens the piece alone needs none.
    """
    cannot_be_counted_in = any(player.recorded or player.part == PODIUM for player in players)
    return cannot_be_counted_in or not options.count_in_bars or _opens_alone(score, players, place_quarters)


def opening_notes(score: Score, players: Sequence[Player], options: Options, place_quarters: float) -> int | None:
    """How many right notes in a row begin the music before any `Start`, or None if no notes do.

    Tuning must not begin it, so a lone player needs a few. Nor may one pupil begin for a whole class.
    """
    if not options.players_start:
        return None
    if len(players) > 1:
        return 1 if not options.count_in_bars or all(player.recorded for player in players) else None
    is_deliberate = all(player.source == "tap" for player in players)
    return 1 if is_deliberate or begins_unaided(score, players, options, place_quarters) else TUNE_NOTES


def _opens_alone(score: Score, players: Sequence[Player], place_quarters: float) -> bool:
    """Whether one player's parts sound before any other, so that they can simply begin."""

    def entry(number: int) -> float:
        places = (note.place_quarters for note in score.part(number).notes)
        return next((place for place in places if place >= place_quarters - NEAR_QUARTERS), score.end_quarters)

    entries = {part.number: entry(part.number) for part in score.parts}
    openers = [number for number, place in entries.items() if place < min(entries.values()) + NEAR_QUARTERS]
    opening = [player for player in players if set(openers) & set(player.parts)]
    return len(opening) == 1 and set(openers) <= set(opening[0].parts)
