"""The MIDI follower's numbers. A plain name is a probability for one note."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Settings:
    # What a wrong note is, as shares of all wrong notes, for each such pitch (after Nakamura et al.).
    semitone_off: float = 0.19
    tone_off: float = 0.16
    octave_off: float = 0.04
    third_off: float = 0.04
    far_off: float = 0.004
    struck_again: float = 0.15
    """The share of extra notes that repeat a pitch of the onset."""
    doubling: float = 0.015
    """The share of those for any one pitch, near or not: a fuller chord than is written."""
    brushed_share: float = 0.6
    """The share of extra notes that are struck together with a right one."""

    # What the next note is.
    wrong: float = 0.04
    extra: float = 0.025
    skip: float = 0.04
    """That a whole onset is left out."""
    skip_more: float = 0.15
    """That the one after it is left out as well."""
    unfinished: float = 0.08
    """That the player moves on from a chord with notes missing."""
    straggler: float = 0.3
    """That such a note still comes, after the next onset has begun: the hands are apart."""
    corrected: float = 0.12
    """That a wrong note is followed by the right one."""
    hesitation: float = 0.035
    stutter: float = 0.002
    """That the player goes back by an onset or two."""
    ornament: float = 0.6
    """The raised self-transition between an ornament's markers."""
    ornament_neighbour: float = 0.04
    """Of an ornament's notes, each pitch next to the written-out ones: a closing turn, another accidental."""
    closing_turn: float = 0.4
    """That a note just under a trill, before its time is up, is the turn that closes it."""
    grace_left_out: float = 0.2
    held_again: float = 0.05
    """That a note which should be held is struck again, with a later onset or where it is tied over a barline."""
    embellishing: float = 0.08
    """That an extra note is followed by another nearby, as in an ornament that the score does not have."""
    trilling: float = 0.5
    """That two neighbours which have begun to alternate go on."""
    faint_share: float = 0.15
    faint_extra: float = 0.5
    """A key struck with less than this share of the usual velocity was probably only brushed."""
    leap: float = 0.003
    stray: float = 0.0005
    """That the player begins to play something that is not in the part."""
    stray_on: float = 0.85
    """That they go on with it. Otherwise they come back in, anywhere."""
    stray_pitch: float = 0.04
    """Of each pitch while they do: about two octaves are in use."""

    # Getting to know the player. The chances of slips and leaps above are where it starts.
    slip_memory_notes: float = 50
    least_clumsiness: float = 0.5
    """Even a flawless player is allowed this share of the usual slips."""
    leap_memory_notes: float = 150
    lasting_notes: int = 8
    """A leap counts once the player has gone on from it for so many notes."""
    least_leap: float = 0.0007

    # Other music. A failure is a leap that did not last, by as much as it fell short, or a spell of being lost.
    forgiven_failures: float = 2.5
    """From so many in a row, a place must last before it is believed, and one onset longer for each further one."""
    lost_notes_a_failure: float = 6
    longest_trial_onsets: int = 14
    doubted_share: float = 0.2
    """Of the confidence, until then."""

    # The key.
    key_change: float = 2e-5
    """For each new key."""
    key_at_entry: float = 0.006
    """The same at a first note."""
    key_reach_semitones: int = 24
    key_sure: float = 0.9
    """The belief at which a new key is announced."""
    key_witnesses: int = 2
    """Different notes that must agree on it, or one misread accidental would move the orchestra."""
    long_note_seconds: float = 0.5
    """A note this long is seldom wrong, so it counts for more as evidence of a key."""
    long_note_odds: float = 2.0

    # Timing.
    chord_seconds: float = 0.035
    """Notes this close are a chord."""
    spread_seconds: float = 0.15
    """The usual gap in a rolled chord, an ornament, or between uneven hands."""
    spread_share: float = 0.12
    """Of a plain chord's notes, those that come so late."""
    grace_seconds: float = 0.08
    pause_seconds: float = 0.7
    """The usual gap before a note that has no time of its own, as after a leap."""
    leap_seconds: float = 0.1
    """A leap seldom takes less."""
    slowest_trill_seconds: float = 0.35
    steady_spread: float = 0.25
    """Of the log of a trill's gap around the one before."""
    jitter_seconds: float = 0.05
    """Added to both sides of a ratio of intervals, so that short ones may be less exact."""
    interval_spread: float = 0.16
    """Of the log of an interval around the expected one."""
    free_share: float = 0.1
    free_spread: float = 0.9
    """The share and spread of intervals taken freely: a hesitation, a breath, a new tempo."""
    pace_doubt: float = 0.6
    """Of the log of the pace before the first note."""
    pace_drift: float = 0.06
    """How far the log of the pace wanders at each onset."""

    # Coming in.
    entry_elsewhere: float = 0.05
    """That a first note is not where it was expected."""
    entry_onsets: int = 4
    entry_later: float = 0.1
    """How many onsets may be the first, and the odds of each against the one before."""
    rejoin_after_seconds: float = 1.0
    """After this much silence the player may come in wherever the ensemble is."""
    join_share: float = 0.95
    rejoin_share: float = 0.6
    """That they do, at their first note and after a silence."""
    rejoin_spread_seconds: float = 0.35
    """How closely they do so."""

    # The search.
    beam_width: int = 12
    beam_floor: float = 2e-4
    """Guesses this much less likely than the best are dropped."""
    surprise: float = 0.1
    """A note that no guess takes for a written one with this belief wakes the search of the whole part."""
    search_spread: float = 0.25
    """Of the log of an interval after a leap."""
    search_floor: float = 1e-4
    """The search sleeps again when all that it holds is less likely than this."""
    promotion: float = 0.004
    """The belief at which a place that the search has found joins the beam."""
    stand_out: float = 0.03
    """And its share of all that the search holds."""
    lost_notes: int = 3
    """After this many surprises in a row, the search tries every key."""

    # What is announced.
    sure: float = 0.5
    """The belief that a far place needs before the follower goes there."""
    leap_odds: float = 1.5
    """And how much likelier it must be than going on, so that the follower does not hop between like passages."""
    overdue_share: float = 1.6
    sudden_odds: float = 30.0
    """The same for a first odd note, if it comes within this share of its interval: one slip is no leap."""
    hasty_share: float = 0.4
    hasty_odds: float = 10.0
    """A step that comes within this share of its interval needs these odds: what agents play cannot be taken back."""
    alike_onsets: int = 5
    """Places that go on the same for so many onsets count as one, since no note could tell them apart yet."""
    step_onsets: int = 4
    """A move over more onsets than this is a leap."""


SETTINGS = Settings()
