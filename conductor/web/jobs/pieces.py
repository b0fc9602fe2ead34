"""Reading a score, and making of it the piece that the orchestra is given."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from conductor.runtime.attempts import library_score
from conductor.runtime.piece import interpretation_of, pack, score_of
from practice.rehearsal import interpret, landmarks_of
from practice.rehearsal.plan import parse_plan
from practice.store.database import Store
from scores.errors import InputError
from scores.interpretation import Groove
from scores.loading import LIBRARY_PREFIX, arranged, load_score
from scores.model import Score
from shared_state.messages.requests import KeptAs, Piece, ScoreOptions


def title_of_upload(path: Path, options: ScoreOptions, otherwise: str) -> str:
    """Raises InputError if it is no score."""
    score = load_score(path, **options.model_dump())
    return otherwise if score.title == path.stem else score.title


def read_kept(store: Store, kept: KeptAs, plan: str | None, groove: Groove | None) -> Piece:
    piece = _for_a_class(library_score(store, kept), LIBRARY_PREFIX + kept.id).model_copy(update={"kept": kept})
    with suppress(InputError):  # a later release may read the score's notes otherwise: it is then played as written
        piece = with_plan(piece, plan) if plan else piece
    return with_groove(piece, groove) if groove else piece


def read_unkept(path: Path, options: ScoreOptions, title: str) -> Piece:
    return _for_a_class(replace(load_score(path, **options.model_dump()), title=title), str(path))


def rearrange(piece: Piece, options: ScoreOptions) -> Piece:
    score = arranged(score_of(piece), options.split_staves, options.split_voices, options.chords)
    return _for_a_class(score, piece.source)


def with_plan(piece: Piece, text: str | None) -> Piece:
    """To be played by this plan, in the place of any other."""
    score, given = score_of(piece), interpretation_of(piece)
    plan = parse_plan(text.encode(), score) if text else None
    merged = replace(given, landmarks=landmarks_of(score, plan) if plan else ())
    if plan and not any(phrase.part == plan.part for phrase in given.phrases):
        found = interpret(score, [plan.part])
        merged = replace(merged, phrases=given.phrases + found.phrases, echoes=given.echoes + found.echoes)
    return piece.model_copy(update={"interpretation": pack(score, interpretation=merged).interpretation})


def with_groove(piece: Piece, groove: Groove | None) -> Piece:
    score = score_of(piece)
    parts = frozenset(part.number for part in score.parts if groove)
    interpretation = replace(interpretation_of(piece), feel=groove, feel_parts=parts)
    return piece.model_copy(update={"interpretation": pack(score, interpretation=interpretation).interpretation})


def _for_a_class(score: Score, source: str) -> Piece:
    """A pupil may take any seat, so every part is phrased."""
    return pack(score, source, interpret(score, [part.number for part in score.parts]))
