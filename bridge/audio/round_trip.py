"""The time from loudspeaker to microphone, measured with chirps."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

import numpy as np

from bridge.audio.capture import Block, Capture
from bridge.audio.channels import Samples
from bridge.audio.loudspeaker import Loudspeaker
from bridge.audio.signals import chirp
from scores.errors import InputError

CHIRPS = 5
MOST_MISSES = 5
LONGEST_SECONDS = 1.6
_LOOK_SECONDS = 0.4  # between looks for the chirp, which also lets the room fall quiet before the next
_LEAST_LIKENESS = 0.3  # noise, speech and music stay below this
_DIRECT_SHARE = 0.5  # a wall's echo may be stronger than the direct sound, so take the first to reach this share


@dataclass(frozen=True)
class RoundTrip:
    seconds: float
    """From handing a sound to the card until its echo is handed back."""
    unreported_seconds: float
    """The part of that which the devices do not own up to: Bluetooth, a television, the air."""
    spread_seconds: float


def measure(speaker: Loudspeaker, capture: Capture, progress: Callable[[float], None]) -> RoundTrip:
    trips: list[tuple[float, float]] = []
    misses = 0
    while len(trips) < CHIRPS:
        capture.discard_waiting()
        sent = speaker.play(chirp(speaker.rate))
        if (heard_time := _listen(capture, sent.handed_time)) is not None:
            trips.append((heard_time + capture.latency_seconds - sent.handed_time, heard_time - sent.claimed_time))
            progress(len(trips) / CHIRPS)
        elif (misses := misses + 1) == MOST_MISSES:
            raise InputError(
                "the microphone did not hear the test sound. Turn the loudspeaker up, bring the microphone close "
                "to it, and switch off any echo cancellation or noise suppression."
            )
    whole, unreported = zip(*trips, strict=True)
    return RoundTrip(max(0.0, median(whole)), max(0.0, median(unreported)), max(unreported) - min(unreported))


def find_chirp(sound: Samples, rate: int) -> float | None:
    """The seconds into the sound at which a chirp begins, by a matched filter."""
    pattern = chirp(rate).astype(np.float64)
    size = len(sound) + len(pattern)
    product = np.fft.rfft(sound, size) * np.fft.rfft(pattern, size).conj()
    match = 2 * np.abs(np.fft.ifft(product, size))[: max(1, len(sound) - len(pattern))]  # one-sided: the envelope
    best = int(match.argmax())
    heard = sound[best : best + len(pattern)]
    if match[best] <= _LEAST_LIKENESS * np.linalg.norm(heard) * np.linalg.norm(pattern):
        return None
    first = int((match >= _DIRECT_SHARE * match[best]).argmax())
    return (first + int(match[first : first + rate // 1000].argmax())) / rate


def _listen(capture: Capture, since_time: float) -> float | None:
    blocks: list[Block] = []
    look_time = since_time + _LOOK_SECONDS
    while look_time <= since_time + LONGEST_SECONDS + _LOOK_SECONDS / 2:
        if (block := capture.read(5.0)) is None:
            raise InputError("the microphone has stopped. Check its cable, and try again.")
        blocks.append(block)
        if block.end_time >= look_time:
            look_time += _LOOK_SECONDS
            sound = np.concatenate([each.samples for each in blocks])
            seconds = find_chirp(sound, capture.rate)
            if seconds is not None and seconds < len(sound) / capture.rate - _LOOK_SECONDS / 2:  # heard to its end
                return _time_of(seconds, blocks, capture.rate)
    return None


def _time_of(seconds: float, blocks: list[Block], rate: int) -> float:
    ends = np.cumsum([len(block.samples) for block in blocks]) / rate
    index = int(np.searchsorted(ends, seconds))
    return blocks[index].end_time - float(ends[index] - seconds)
