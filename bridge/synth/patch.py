"""One voice as a row of numbers in plain units, made from a SoundFont's region."""

import math

import numpy as np
from numpy.typing import NDArray

from bridge.synth.generators import INSTANT, Gen
from bridge.synth.riff import Sample
from bridge.synth.soundfont import Region
from bridge.synth.waves import Wave

NEVER = 1e9
FULL_DECAY_NEPERS = math.log(10) * 96 / 20  # a SoundFont's decay and release times are for 96 dB
KEY_0_HZ = 8.1758
_NEPERS_PER_CENTIBEL = math.log(10) / 200
_SHORTEST_RELEASE_SECONDS = 0.03  # a quicker one clicks

_ENVELOPE = [(name, "f8") for name in ("delay", "attack_rate", "decay_age", "decay_rate", "floor", "release_rate")]
"""Delay and age are seconds. Falls and the sustain's `floor` are shares of the whole way down; rates are a second."""
_WOBBLE = [("delay", "f8"), ("hertz", "f8"), ("octaves", "f8")]

VOICE = np.dtype(
    [
        ("note", "i8"),  # shared by the layers of one note
        ("channel", "i8"),
        ("exclusive_class", "i8"),
        ("age", "f8"),  # seconds; negative while the note begins later in the block
        ("release_age", "f8"),
        ("cut_age", "f8"),  # when it had to make way for another voice
        ("start", "f8"),  # frames of the pool
        ("position", "f8"),
        ("end", "f8"),
        ("loop_frames", "f8"),
        ("frames_per_second", "f8"),
        ("amplitude", "f8"),
        ("pan", "f8"),
        ("volume", _ENVELOPE),
        ("sweep", _ENVELOPE),
        ("sweep_octaves", "f8"),
        ("vibrato", _WOBBLE),
        ("lfo", _WOBBLE),
        ("lfo_nepers", "f8"),
        ("cutoff_hertz", "f8"),
        ("resonance", "f8"),
        ("sweep_cutoff_octaves", "f8"),
        ("lfo_cutoff_octaves", "f8"),
    ]
)
Voices = NDArray[np.void]


def patch(region: Region, sample: Sample, wave: Wave, key: int) -> Voices:
    """An array of one voice, about to begin."""
    key = int(region[Gen.FIXED_KEY]) if region[Gen.FIXED_KEY] >= 0 else key
    resonance = _level(-_within(region[Gen.RESONANCE], 0, 240))
    fields = {
        "exclusive_class": region[Gen.EXCLUSIVE_CLASS],
        "release_age": NEVER,
        "cut_age": NEVER,
        "start": wave.start,
        "position": wave.start,
        "end": wave.end,
        "loop_frames": wave.loop_frames,
        "frames_per_second": wave.rate * 2 ** (_within(_cents_up(region, sample, key), -12000, 12000) / 1200),
        "amplitude": _level(region[Gen.ATTENUATION]) / math.sqrt(resonance),
        "pan": _within(region[Gen.PAN] / 500, -1, 1),
        "volume": _envelope(region, Gen.VOLUME_ENVELOPE, key, 960),
        "sweep": _envelope(region, Gen.SWEEP_ENVELOPE, key, 1000),
        "sweep_octaves": _octaves(region[Gen.SWEEP_TO_PITCH]),
        "vibrato": _wobble(region, Gen.VIBRATO_DELAY, Gen.VIBRATO_FREQUENCY, Gen.VIBRATO_TO_PITCH),
        "lfo": _wobble(region, Gen.LFO_DELAY, Gen.LFO_FREQUENCY, Gen.LFO_TO_PITCH),
        "lfo_nepers": _within(region[Gen.LFO_TO_VOLUME], -240, 240) * _NEPERS_PER_CENTIBEL,
        "cutoff_hertz": _hertz(_within(region[Gen.CUTOFF], 1500, 13500)),
        "resonance": resonance / math.sqrt(2),
        "sweep_cutoff_octaves": _octaves(region[Gen.SWEEP_TO_CUTOFF]),
        "lfo_cutoff_octaves": _octaves(region[Gen.LFO_TO_CUTOFF]),
    }
    return np.array([tuple(fields.get(name, 0) for name in VOICE.names or ())], VOICE)


def _cents_up(region: Region, sample: Sample, key: int) -> float:
    root = region[Gen.ROOT_KEY] if region[Gen.ROOT_KEY] >= 0 else sample.root_key if sample.root_key < 128 else 60
    tuning = 100 * region[Gen.SEMITONES] + region[Gen.CENTS] + sample.correction_cents
    return (key - root) * region[Gen.CENTS_PER_KEY] + tuning


def _envelope(region: Region, first: Gen, key: int, whole_way_down: int) -> tuple[float, ...]:
    delay, attack, hold, decay, sustain, release, key_to_hold, key_to_decay = (region[first + n] for n in range(8))
    delay_seconds = _seconds(delay) if delay > INSTANT else 0.0
    return (
        delay_seconds,
        1 / _seconds(attack),
        delay_seconds + _seconds(attack) + _seconds(hold + key_to_hold * (60 - key)),
        1 / _seconds(decay + key_to_decay * (60 - key)),
        _within(sustain / whole_way_down, 0, 1),
        1 / max(_seconds(release), _SHORTEST_RELEASE_SECONDS),
    )


def _wobble(region: Region, delay: Gen, frequency: Gen, depth: Gen) -> tuple[float, float, float]:
    return _seconds(region[delay]), _hertz(_within(region[frequency], -16000, 4500)), _octaves(region[depth])


def _seconds(timecents: float) -> float:
    return math.exp2(_within(timecents, INSTANT, 8000) / 1200)


def _hertz(cents: float) -> float:
    return KEY_0_HZ * math.exp2(cents / 1200)


def _octaves(cents: float) -> float:
    return _within(cents, -12000, 12000) / 1200


def _level(centibels_down: float) -> float:
    return math.exp(-centibels_down * _NEPERS_PER_CENTIBEL)


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
