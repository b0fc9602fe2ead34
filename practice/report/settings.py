"""What the report takes for a slip, a stop, or a doubt of its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    # Hearing
    key_notes: int = 15
    """The player's key is the median over this many notes: more than a run of slips, less than a singer's drift."""
    key_change_notes: int = 5
    """Around a change of key, in which we cannot tell which key a note was meant in."""
    wrong_semitones: float = 0.7
    """Nearer than this to the written pitch, in the player's own key, a note is right but may be out of tune."""
    out_of_tune_semitones: float = 0.35
    """Beyond what any temperament or leading note accounts for."""
    near_semitones: float = 2.5
    """Most wrong notes lie within a tone."""
    scoop_semitones: float = 1.6
    """Nearer than this, a second tone within a note is a scoop or a sag."""
    found_seconds: float = 0.3
    found_share: float = 0.35
    """A pitch is found once it is held for this long, or for this share of its note."""
    extra_seconds: float = 0.2
    """A shorter tone after a note is the way to the next."""
    bounce_seconds: float = 0.15
    """A key that sounds again so soon has bounced."""
    shortest_seconds: float = 0.1
    """To tell a pitch from."""
    brushed_seconds: float = 0.045
    """A key that is down for less makes no note that anyone hears."""
    softer_db: float = 2.0
    """Enough for a note to hide in the overtones of a louder one."""
    brief_seconds: float = 0.16
    """In sound, anything shorter may be a consonant, a slide or the pitch tracker's slip."""
    clear: float = 0.85
    alone: float = 0.96
    """The clarity of a tone whose pitch can be measured, and of one that has the room to itself."""
    steady_share: float = 0.75
    """Among other instruments, a wrong pitch must fill this much of its note to be believed."""
    loudest_partials: int = 4
    """Among which a player's note is found, when the orchestra sounds in the same room."""

    # Tracing. Costs are in nats, about the log of how rare each thing is for a learner.
    stray_cost: float = 4.0
    far_cost: float = 1.0
    """More, for a stray note that is not near any which is due."""
    missed_cost: float = 3.0
    harmless_cost: float = 1.0
    """For an ornament's note, and in sound for a brief tone, or two notes joined in one."""
    split_cost: float = 2.0
    """For one written note that is heard as two tones."""
    hesitation_cost: float = 4.0
    haste_cost: float = 8.0
    """With the last, the most that timing can cost: people are far late more often than far early."""
    leap_cost: float = 9.0
    jitter_seconds: float = 0.04
    rubato: float = 0.15
    """The usual error of an interval, as a share of it."""
    pace_memory_seconds: float = 2.0
    skip_onsets: int = 4
    """A longer gap is a leap, whose notes are not called missed."""
    back_onsets: int = 8
    """How far a player goes back after a stumble without the follower noticing."""
    follower_lag_notes: int = 10
    """How long the follower may take to find a leap."""
    readings: int = 12
    readings_within: float = 13.0

    # Marking
    apart_seconds: float = 0.35
    """How far one hand may run ahead of the other."""
    chord_seconds: float = 0.08
    sure: float = 0.5
    """The follower's confidence, over a few notes, below which no fault is marked."""
    least_right: float = 0.45
    """Where a smaller share of the notes around is right, we are more likely lost than the player is."""
    doubt_notes: int = 11
    silent_staff: float = 0.1
    """With a smaller share of a staff's notes played, the other hand was practising alone."""

    # Timing
    stop_seconds: float = 0.6
    stop_share: float = 0.75
    """A stop is later than due by both this time and this share of the interval, which rubato seldom is."""
    breath_seconds: float = 1.0
    """The silence that a singer or wind player may take."""
    fewest_onsets: int = 4
    """To tell a tempo from."""
    pace_onsets: int = 13
    pace_bars: int = 7
    """The neighbourhoods that give an interval, and a bar, their local tempo."""
    long_rest_quarters: float = 8.0
    """Someone who practises alone does not count out a longer one."""
    off_beat_seconds: float = 0.1
    off_beat_quarters: float = 0.15
    """Further off than both, a note is plainly out of time to any listener."""
    off_tempo: float = 0.18
    """As a share of the player's own tempo."""


SETTINGS = Settings()
