"""Pages of music. The worker that makes them keeps the present piece's score and notation between requests."""

import gc
from functools import lru_cache

from practice.engraving import Engraving, Layout, draw, notation_if_any, shown_parts
from practice.engraving.sections import sections_of
from scores import extended
from scores.limits import without_collection
from scores.model import Score
from shared_state.messages.requests import Piece


def prepare(source: str, midi: bytes | None = None) -> None:
    """Read ahead what the first stand will ask for."""
    with without_collection():
        notation_if_any(source)
        if midi:
            _score(midi)
        gc.freeze()  # or a collection in the middle of a request would walk a whole symphony


def sections(piece: Piece, parts: tuple[int, ...]) -> list[range]:
    """Part 0 is the full score."""
    score = _score(piece.midi).merged(parts)
    return sections_of(score, shown_parts(score, parts[0] or None))


def engrave(piece: Piece, parts: tuple[int, ...], layout: Layout) -> Engraving:
    return draw(_score(piece.midi).merged(parts), notation_if_any(piece.source), parts[0] or None, layout)


@lru_cache(maxsize=1)
def _score(midi: bytes) -> Score:
    return extended.from_own_bytes(midi)
