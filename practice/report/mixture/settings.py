"""The settings for judging by the spectrum. A level or a rise of 1 is the level of the player's usual note.

They were tuned on `benchmarks.report_marks`, and on unedited recordings, in which hardly any fault should be found.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class FactorisationSettings:
    rounds: int = 40
    penalty: float = 0.15
    """A pitch that is not written must explain the sound better by this share."""
    unwritten_start: float = 0.3
    """It begins at this share of the level of one that is."""
    partial_decay: float = 1.3
    """Before anything is learnt, the nth partial has an amplitude of n to the minus this."""
    timbre_semitones: float = 2.0
    """How far a timbre carries over to other pitches."""
    usual_share: float = 0.3
    """That timbre counts as this share of the evidence for the commonest pitch."""
    plain_share: float = 0.01
    """And the unlearnt one as this share, within it."""
    plain_rounds: int = 10
    sure_ratio: float = 4.0
    """Learning begins after so many rounds, where a written pitch has so many times the level of the next semitone."""
    noise_semitones: float = 6.0
    """The width of a band of noise."""


@dataclass(frozen=True)
class RollSettings:
    early_seconds: float = 0.1
    late_seconds: float = 0.25
    """A written note may sound for so long before and after its time."""
    usual_onsets: int = 15
    """The usual level is the median over so many onsets."""
    loudest_share: float = 0.4
    """It is at least this share of the loudest pitch's,"""
    softest_share: float = 0.2
    """and this share of the whole take's."""
    held_share: float = 0.9
    """Notes that keep this share of their level a sixth of a second later are not struck."""
    neighbour_level: float = 0.08
    """Another part is in the room if its median level is above this."""
    doubling_level: float = 0.4
    """The level that is assumed for a part which never leaves the player's pitches."""
    lasting_steps: int = 3
    """A rise must last this long."""


@dataclass(frozen=True)
class RetimingSettings:
    """Gains and costs are in nats."""

    struck_reach_seconds: float = 0.5
    held_reach_seconds: float = 1.2
    """How far an onset may move."""
    move_cost: float = 0.3
    rise_gain: float = 2.0
    level_gain: float = 0.35
    """For each step."""
    half_level: float = 0.33
    """A rise or a level of this size has half of its gain."""
    wrong_cost: float = 5.0
    missed_cost: float = 3.0
    interval_cost: float = 3.0
    hesitation_cost: float = 3.0
    """The most that a long interval can cost, since people breathe and hold notes."""
    length_spread: float = 0.15
    """Of the log of an interval."""
    jitter_seconds: float = 0.04
    """Added to all intervals, since short ones are less even for their size."""
    pace_onsets: int = 9
    """The window that gives an interval its local tempo."""


@dataclass(frozen=True)
class StruckSettings:
    apart_steps: int = 4
    """Two strokes of one pitch are at least this far apart."""
    spread_seconds: float = 0.06
    """The usual distance of a chord's notes from its onset."""
    near_seconds: float = 0.16
    """A rise this near an onset belongs to it."""
    ringing_seconds: float = 0.15
    """A pitch is no extra note until this long after its written end."""
    present_rise: float = 0.1
    absent_rise: float = 0.035
    absent_leak: float = 0.03
    """A note is right above the first. It is missed below the second, or that share of a rise at an undertone,"""
    ringing_level: float = 0.5
    """unless its pitch was still ringing at this level, which may hide a soft stroke."""
    stray_rise: float = 0.12
    anew_ratio: float = 0.5
    """A stray rises by this much, and by so many times its level before: ringing strings swell too."""
    overtone_leak: float = 1.2
    leak: float = 0.2
    """The share of a rise that may show at an overtone, and at a semitone from it."""
    weak_rise: float = 0.35
    wrong_ratio: float = 1.1
    """A note that rose less may be wrong, if a stray beside it rose so many times as much."""
    extra_rise: float = 0.45
    far_extra_rise: float = 1.0
    """For an extra note beside a written one, where a finger slips, and for one further off."""


@dataclass(frozen=True)
class HeldSettings:
    attack_share: float = 0.2
    longest_seconds: float = 0.5
    """A note is heard for this long at most, without its first share, in which the note before still rings."""
    shortest_seconds: float = 0.12
    """A shorter note is never a fault: the spectrum's window is nearly as long."""
    present_level: float = 0.2
    absent_level: float = 0.12
    """A note is right above the first, and missed below the second."""
    overtone_leak: float = 0.7
    """The first is higher by this share of a neighbour's note that has it as an overtone."""
    absent_neighbours: float = 0.3
    """The second is higher by this share of the level that is due from a neighbour in unison."""
    shared_share: float = 0.5
    """A note cannot be told from a neighbour's that has its pitch for more than this share of its time."""
    neighbour_ratio: float = 1.5
    """A neighbour's note may be so many times its usual level."""
    rival_level: float = 0.13
    wrong_ratio: float = 1.5
    """A note is wrong if a pitch beside it has this level, and so many times its own."""
    extra_semitones: int = 5
    extra_seconds: float = 0.2
    extra_level: float = 0.4
    extra_ratio: float = 2.0
    """An extra note is no further from the written one, lasts this long at this level, and is so many times as loud."""


@dataclass(frozen=True)
class MixtureSettings:
    solo_clarity: float = 0.97
    """A take whose median clarity (the pitch tracker's measure of periodicity) is lower is not one clear line."""
    chord_share: float = 0.1
    """Nor is a part with chords at more than this share of its onsets, unless the sound is as clear as this:"""
    one_tone_clarity: float = 0.99
    solo_right_share: float = 0.6
    """A clear line with fewer right notes than this is judged by the spectrum too, in case it is two lines."""
    two_lines_ratio: float = 1.25
    """That verdict is taken if it has so many times the right notes, since it gives no intonation."""
    correction_onsets: int = 3
    correction_seconds: float = 0.8
    """A step back of no more onsets, within this time, is the follower's correction and not the player's restart."""
    crowded_seconds: float = 0.06
    """So is a later one, if the steps that it takes back were no further apart than this."""
    faded_db: float = 25.0
    """A note has ended once the level is this far under its peak."""
    factorisation: FactorisationSettings = field(default_factory=FactorisationSettings)
    roll: RollSettings = field(default_factory=RollSettings)
    retiming: RetimingSettings = field(default_factory=RetimingSettings)
    struck: StruckSettings = field(default_factory=StruckSettings)
    held: HeldSettings = field(default_factory=HeldSettings)
