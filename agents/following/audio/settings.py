"""The settings of the microphone's follower. `python -m benchmarks.fit hearing` searches them with pieces and players
held out. "Tuned" values were chosen on all of its cases. Facts of the signal are constants beside their use."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AudioSettings:
    range_db: float = 34.0
    """Sound further below the recent peak is ignored. Tuned."""
    partial_decay: float = 0.85
    """Each partial of a template has this share of the weight of the one below. Stated."""
    tail_seconds: float = 0.45
    """The time constant with which an ended note leaves the templates. Tuned."""
    ring_seconds: float = 1.0
    """The same for a struck or plucked note that is still held. Stated."""

    shape_weight: float = 5.0
    """Nats in 10 ms for a cosine of 1 between the spectrum and a template. Tuned."""
    rise_weight: float = 1.1
    """The power, for each 10 ms of a note's beginning, of its rise over the rise that is needed. Tuned."""
    rise_needed: float = 0.025
    """A rise this large speaks neither for nor against an onset, in a steady tone. Tuned."""
    rise_share: float = 0.1
    """It needs this share of the square of the player's usual attack besides. Tuned."""
    tongue_noise: float = 2.0
    """Noise between the partials that comes up by so many times its usual wavering is a tongue or a bow. Tuned."""
    tongue_rise: float = 2.0
    """For a repeated note, that counts as so many times the rise that is needed. Tuned."""
    contour_weight: float = 0.5
    """The power of the contour's likelihood for each 10 ms. Below 1, since frames overlap. Tuned."""
    stale: float = 0.3
    """A sound that has stopped changing repeats its evidence, and counts this much. Stated."""
    pitch_spread_semitones: float = 0.2
    """Of the contour within a steady note. Stated."""
    capture: float = 0.4
    """How readily a loose player's new note is taken to be at whatever pitch is heard. Tuned."""
    key_gain: float = 0.25
    """How far each note draws the key towards its own, to keep up with a singer who drifts. Stated."""

    wrong: float = 0.03
    """The probability of a wrong note. Stated."""
    wrong_cost: float = 0.4
    """Nats in 10 ms by which a wrong note fits worse than the best right one. Tuned."""
    skip: float = 0.007
    """The probability that a note is left out. Tuned."""
    soft_onset: float = 0.01
    """The probability that a note begins with no rise that can be heard. Tuned."""
    soft_repeat: float = 0.03
    """The same for a repeated note that is blown, bowed or sung. Tuned."""
    length_spread: float = 0.11
    """Of the log of a note's length at a known pace. Tuned."""
    free: float = 0.09
    """The share of notes whose length is much freer than that: rubato and breaths. Tuned."""
    hold: float = 0.05
    """The share of notes that are held for several times their length, or followed by a stop. Tuned."""
    pace_drift: float = 0.06
    """Of the log of the pace, in a second. Stated."""
    pace_doubt: float = 0.35
    """Of the log of the pace before the first note. Half of it after a count-in. Tuned."""
    other_key: float = 0.1
    """The probability that a player comes in in another key. Stated."""
    key_change: float = 0.03
    """The probability that they go on in the key of a wrong note. Tuned."""
    leap: float = 1e-3
    """The probability of a leap at any note. Stated."""
    leap_after_pause: float = 0.3
    """The same after a second's silence. Stated."""
    far_cost: float = 1.5
    """Nats a second against a place far from the likeliest, so that a passage is not mistaken for its return. Tuned."""

    step_sure: float = 0.4
    """The belief with which a step is announced. Tuned."""
    leap_sure: float = 0.9
    """The same for a leap. Stated."""
    presence_db: float = 3.0
    """The part's own partials sound if they stand out by this much. Tuned."""
    right_note: float = 1.2
    """Nats for "this part, here" from a foreseen note that sounds: other music has it three times in ten. Stated."""
    wrong_note: float = 2.0
    """Nats against it from one that does not. Stated."""
    hypotheses: int = 72
    """The width of the beam. Stated."""
