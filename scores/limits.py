"""How large a score or a take may be. The finale of Beethoven's Ninth unpacks to 27 MB and has under 1,000 bars."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from scores.errors import InputError

MEGABYTE = 1_000_000
NOTATION_BYTES = 100 * MEGABYTE
MIDI_BYTES = 30 * MEGABYTE
ABC_BYTES = 300_000
MIDI_EVENTS = 2_000_000
XML_ELEMENTS = 4_000_000
PARTS = 100
STAVES = 16
BARS = 20_000
BAR_QUARTERS = 4_000
NOTES = 1_000_000
TAKE_SECONDS = 6 * 3600


def check_limit(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it has more than {limit:,} {what}, which is the limit. Save a smaller piece of it.")


def check_length(seconds: float, limit_seconds: int) -> None:
    if seconds > limit_seconds:
        limit = f"{limit_seconds // 3600} hours" if limit_seconds > 3600 else f"{limit_seconds // 60} minutes"
        raise InputError(f"this is longer than {limit}. Cut out the passage that you want.")


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would walk a symphony's notes again and again while they are made."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
