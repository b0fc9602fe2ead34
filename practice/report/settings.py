"""The thresholds and costs of the practice report.

Every value was chosen by trial, on the takes that `benchmarks/report_marks.py` measures. None is published, and no
tool fitted them. A name ends in its unit; a share lies between 0 and 1.
"""

from dataclasses import dataclass, field

from practice.report.mixture.settings import MixtureSettings


@dataclass(frozen=True)
class NoteMarkSettings:
    """When a note is right, wrong or extra, and when the report gives no verdict."""

    # The player's key
    key_notes: int = 15
    """The key is estimated over this many notes: more than a run of slips, fewer than a singer needs to drift."""
    key_cluster_semitones: float = 1.5
    """Notes further than this from the commonest transposition are slips, and do not count towards the key."""
    key_change_notes: int = 5
    """This many notes around a change of key are not blamed, since either key may have been meant."""

    # Pitch
    wrong_semitones: float = 0.7
    """A note nearer than this to the written pitch, in the player's key, is right."""
    out_of_tune_semitones: float = 0.35
    """A right note further off than this is sharp or flat: no temperament or leading note explains so much."""
    near_semitones: float = 2.5
    """A wrong note nearer than this to a written pitch was probably aimed at it."""

    # MIDI keys
    chord_seconds: float = 0.08
    """Keys struck within this time are one chord."""
    apart_seconds: float = 0.35
    """How far a key may be from the rest of its chord, as when one hand runs ahead of the other."""
    neighbour_onsets: int = 3
    """A written note's key is looked for this many onsets to either side."""
    semitones_per_second: float = 20.0
    """Weighs time against pitch, in choosing the written note that a wrong key was meant for."""
    bounce_seconds: float = 0.15
    """A key that sounds again within this time has bounced, and is no extra note."""
    brushed_seconds: float = 0.045
    brushed_share: float = 0.25
    """A key that sounds for less than both this time and this share of the median note is no extra note."""
    softer_db: float = 2.0
    """An extra key this much softer than a note, and on one of its overtones, is not heard as a note of its own."""
    silent_staff_share: float = 0.1
    """If no more than this share of a staff's notes was played, the other hand was practising alone."""

    # Audio
    attack_share: float = 0.3
    """The first part of a tone, which may be a scoop, and is left out of its pitch and level."""
    scoop_semitones: float = 1.6
    """A second tone within a note, nearer than this to the first, is a scoop or a sag and no extra note."""
    held_seconds: float = 0.3
    held_share: float = 0.35
    """A note is right once its pitch has been held for this time, or for this share of all that sounds in it."""
    extra_seconds: float = 0.2
    """A shorter tone straight after a note is a slide to the next, and no extra note."""
    shortest_seconds: float = 0.1
    """The shortest tone whose pitch is trusted enough to call it wrong."""
    brief_seconds: float = 0.16
    """A shorter tone may be a consonant, a slide or an error of the pitch tracker."""
    least_clarity: float = 0.85
    """A tone of lower clarity (the pitch tracker's measure of periodicity, 0 to 1) is never called a fault."""
    vibrato_semitones: float = 0.15
    """If the take's usual vibrato is wider than this, each way, its centre is taken as the pitch."""

    # Doubt
    doubt_notes: int = 11
    """The window over which the next two are measured."""
    least_confidence: float = 0.5
    """Where the follower's median confidence (0 to 1) is lower, faults become "unsure"."""
    least_right_share: float = 0.45
    """Where fewer notes are right, the alignment is more likely lost than the player, and all become "unsure"."""
    belief_notes: int = 6
    least_belief: float = 0.85
    """In audio a note is judged only if the follower's confidence passes this within so many notes."""
    fewest_right: int = 8
    """Any sound fits a few notes. With fewer right than this, and than half the part, the part was not heard."""


@dataclass(frozen=True)
class BeamSearchSettings:
    """The alignment in hindsight. Costs are in nats: roughly -ln of how likely a learner is to do each thing."""

    stray_cost: float = 4.0
    """For a wrong or extra note."""
    far_cost: float = 1.0
    """Added for an extra note, and for a wrong one that is not near any pitch that is due."""
    missed_cost: float = 3.0
    """For one written note that is left out."""
    harmless_cost: float = 1.0
    """For a note of an ornament and, in audio, for a brief tone or for two notes heard as one."""
    split_cost: float = 2.0
    """For one written note that is heard as two tones."""
    hesitation_cost: float = 4.0
    """The most that a late note can cost."""
    haste_cost: float = 8.0
    """The most that an early note can cost. It is higher, since people are far late more often than far early."""
    leap_cost: float = 9.0
    """For a restart or a skip."""
    jitter_seconds: float = 0.04
    """The usual gap between the notes of a chord. Half of it is the usual error of a very short interval."""
    rubato_share: float = 0.15
    """The usual error of an interval grows by this share of its length."""
    pace_memory_seconds: float = 2.0
    """The time constant with which the pace follows the player."""
    most_pace_gain: float = 0.4
    """The largest share of one interval's error that the pace takes over."""
    pace_error_shares: tuple[float, float] = (-0.3, 0.4)
    """An interval's relative error is clipped to this range before it changes the pace."""
    least_pace: float = 0.05
    """The lowest pace to begin with, in seconds played for each second written."""
    skip_onsets: int = 4
    """The most onsets in a row that are called missed. A longer gap is a skip."""
    back_onsets: int = 8
    """How far a player may go back after a stumble without the follower noticing."""
    follower_lag_notes: int = 10
    """How long the follower may take to find the place after a leap."""
    beam_size: int = 12
    """The most hypotheses that are kept after each note."""
    beam_cost: float = 13.0
    """A hypothesis that costs this much more than the best is dropped."""


@dataclass(frozen=True)
class TimingMarkSettings:
    """What counts as a stop, as out of time, or as off the tempo."""

    stop_seconds: float = 0.6
    stop_share: float = 0.75
    """A note that is late by both this time and this share of its interval follows a stop. Rubato is seldom so late."""
    breath_seconds: float = 1.0
    """In audio, a wait is a stop only if it ends in a longer silence than this."""
    held_end_seconds: float = 0.25
    held_end_share: float = 0.3
    """A note that is held longer than is due by both this time and this share may end a phrase."""
    long_note_ratio: float = 1.9
    """On keys, only a note so many times longer than those around it may, and it may gain so many times its length."""
    fewest_onsets: int = 4
    """The fewest onsets from which a tempo, or the input's delay, is estimated."""
    pace_onsets: int = 13
    """The window that gives an interval its local tempo."""
    pace_bars: int = 7
    """The window that gives a bar its local tempo."""
    long_rest_quarters: float = 8.0
    """A longer gap says nothing about tempo, since someone who practises alone does not count it out."""
    same_pass_seconds: float = 1.0
    """A note of the ensemble that is further from the player's belongs to another pass through that bar."""
    off_beat_seconds: float = 0.1
    off_beat_quarters: float = 0.15
    """A note that is further off than both is out of time."""
    uneven_share: float = 0.25
    """A bar is uneven if this share of its onsets, and at least two, are out of time."""
    off_tempo_share: float = 0.18
    """A bar, or the last third of a take, is off the tempo if it differs by more than this share."""


@dataclass(frozen=True)
class PassageSettings:
    """Which passages the pupil is told to practise. Weights are in wrong notes."""

    weights: tuple[tuple[str, float], ...] = (
        *(("stop", 2.5), ("wrong", 1.0), ("missed", 0.8), ("extra", 0.6), ("sharp", 0.5), ("flat", 0.5)),
        *(("uneven", 0.6), ("early", 0.6), ("late", 0.6), ("fast", 0.3), ("slow", 0.3), ("unsure", 0.0)),
    )
    """Of each type of problem. A stop breaks the music more than any note does."""
    least_weight: float = 0.5
    """Two bars that weigh less are not worth naming."""
    extension_share: float = 0.7
    """A neighbouring bar joins a passage if it has this share of the passage's mean weight."""
    most_passages: int = 3
    most_bars: int = 4
    """In one passage."""
    most_reasons: int = 3
    """Given for one passage."""


@dataclass(frozen=True)
class ReportSettings:
    notes: NoteMarkSettings = NoteMarkSettings()
    mixture: MixtureSettings = field(default_factory=MixtureSettings)
    search: BeamSearchSettings = BeamSearchSettings()
    timing: TimingMarkSettings = TimingMarkSettings()
    passages: PassageSettings = PassageSettings()


REPORT_DEFAULTS = ReportSettings()
