"""Choosing a device's channel, or mixing them all into one."""

import re

import numpy as np
from numpy.typing import NDArray

from scores.errors import InputError

Samples = NDArray[np.float32]

_CHOICE = re.compile(r"(.*)(?<!\s)#([0-9]{1,4})", re.DOTALL)  # after a space, #2 is part of a device's name
_OPPOSED = -0.9  # the correlation of a channel that is wired the other way round


def device_in(spec: str, kind: str) -> str:
    """The DEVICE of `KIND:DEVICE`, or nothing for a plain KIND."""
    given, _, device = spec.partition(":")
    if given.lower() != kind:
        raise InputError(f"{spec!r} will not do here. Give {kind} or {kind}:DEVICE.")
    return device


def split_channel(text: str) -> tuple[str, int | None]:
    """`NAME#2` is channel 2 of NAME."""
    match = _CHOICE.fullmatch(text)
    return (match[1], int(match[2])) if match else (text, None)


def check_channel(name: str, channel: int | None, channels: int) -> None:
    if channel is not None and not 1 <= channel <= channels:
        choice = "only #1" if channels == 1 else f"#1 to #{channels}"
        raise InputError(f"{name} has no channel {channel}. It has {choice}.")


class Downmix:
    """The chosen channel, or the mean of all. One of opposite polarity is turned over, since it would cancel."""

    def __init__(self, channels: int, channel: int | None) -> None:
        self._channel = 1 if channels == 1 else channel
        self._products = np.zeros(channels)
        self._energies = np.zeros(channels)

    def mono(self, block: Samples) -> Samples:
        if self._channel:
            return block[:, self._channel - 1]
        opposed = self._products < _OPPOSED * np.sqrt(self._energies * self._energies[0])
        self._products += block[:, 0] @ block
        self._energies += (block * block).sum(axis=0)
        return (block @ np.where(opposed, -1, 1) / len(opposed)).astype(np.float32)
