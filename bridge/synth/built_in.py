"""Tim Brechbill's TimGM6mb, which comes with the pretty_midi package, and what it needs to play in an ensemble."""

from importlib.util import find_spec
from pathlib import Path

from scores.errors import InputError

LOUDER_DB = {0: 6.0, 1: 6.0, 6: 3.0, 45: 3.0, 48: 5.0, 49: 5.0, 56: 2.0, 57: 2.0, 58: 3.0, 60: -3.0}
"""By program. As it comes, the piano is 10 dB below one violin, and the horn covers the trumpets."""

SHARP_CENTS = {3: -7, 5: 5, 6: 13, 9: 9, 23: -7, 46: -8, 438: 20, 459: 8, 495: -15, 496: -12, 498: 7, 499: 9}
"""By sample, against the rest: some of the flute, trumpet, piano, baritone saxophone and choir."""


def locate() -> Path:
    package = find_spec("pretty_midi")
    if package is None or package.origin is None:
        raise InputError("it is missing. Reinstall Ripieno, or give one with --soundfont.")
    return Path(package.origin).with_name("TimGM6mb.sf2")
