"""From a recorded run to each player's attempt and its report. The page and `play --keep` both come this way."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

from bridge.recording.accompaniment import for_each_player, read_accompaniment
from bridge.recording.formats import NOTES_SUFFIX
from bridge.recording.runs import RecordedRun, RecordedTake, RecordingSettings
from bridge.recording.tape import LEAD_IN_SECONDS
from bridge.takes import open_take
from practice.engraving import notation_if_any
from practice.store import pieces, runs
from practice.store.database import Store
from practice.store.pupils import NAMELESS
from practice.store.runs import Attempt, KeptRun
from practice.verdict import Verdict
from scores.errors import InputError
from scores.interpretation import Landmark
from scores.loading import LIBRARY_PREFIX, load_score
from scores.model import Score
from scores.pupil_instruments import PUPIL_INSTRUMENTS
from scores.repertoire import built_in
from shared_state.messages.base import PODIUM
from shared_state.messages.requests import KeptAs

LEAST_NOTES = 4  # fewer are a player trying their instrument


@dataclass(frozen=True)
class WrittenReport:
    verdict: Verdict
    html: str
    table: list[list[str]]
    """The headings of the class's table, and this player's row."""


def recording_for_reports() -> RecordingSettings:
    """A report judges one attempt at the piece, and not the tuning before it or the practising in its breaks."""
    return RecordingSettings(
        save_seconds=1.0,
        memory_seconds=LEAD_IN_SECONDS,
        ring_out_seconds=1.0,
        longest_break_seconds=math.inf,
        longest_run_seconds=3600.0,
        keep_breaks=False,
        end_at_rewind=True,
        performance_as_notes=True,
    )


def reportable_takes(run: RecordedRun) -> list[RecordedTake]:
    return [take for take in run.takes if take.player.part != PODIUM and take.notes_heard >= LEAST_NOTES]


def attempts_in(run: RecordedRun, score: Score) -> list[Attempt]:
    """One for each of `reportable_takes`. Their files lie beside the run's. Raises InputError and OSError."""
    takes, attempts = reportable_takes(run), []
    seats = [(take.player.id, take.player.part) for take in takes]
    for take, notes in zip(takes, for_each_player(read_accompaniment(run.performance), seats), strict=True):
        player, path = take.player, take.path.with_name(take.path.name + NOTES_SUFFIX)
        path.write_bytes(notes)
        name = part_name(score, player.parts)
        attempts.append(Attempt(player.name or NAMELESS, player.parts, name, player.source, take.path, path))
    return attempts


def part_name(score: Score, parts: tuple[int, ...]) -> str:
    return " + ".join(score.part(number).name for number in sorted(parts))


def library_score(store: Store, piece: KeptAs) -> Score:
    score = load_score(LIBRARY_PREFIX + piece.id, **piece.options.model_dump())
    return score if built_in(piece.id) else replace(score, title=pieces.title_of(store, piece.id))


def write_report(score: Score, source: str, attempt: Attempt, landmarks: tuple[Landmark, ...] = ()) -> WrittenReport:
    """`source` is the SCORE, to engrave from."""
    from practice.report import build_report, class_table, report_html

    accompaniment = read_accompaniment(attempt.accompaniment) if attempt.accompaniment else None
    report = build_report(
        score.merged(attempt.parts),
        replace(open_take(attempt.take), path=Path("run")),
        attempt.parts[0],
        notation_if_any(source),
        name=attempt.name,
        landmarks=landmarks,
        ensemble=[note for note in accompaniment.notes if note.part not in attempt.parts] if accompaniment else (),
        instrument=PUPIL_INSTRUMENTS.get(attempt.instrument),
        accompaniment=accompaniment,
    )
    return WrittenReport(report.verdict, report_html(report), class_table([report]))


def report_kept_run(store: Store, run: KeptRun) -> Verdict:
    """Write and keep its report. If its files cannot be read, the report says so, and it is not tried again."""
    try:
        report = write_report(library_score(store, run.piece), LIBRARY_PREFIX + run.piece.id, run.attempt)
    except InputError as error:
        report = WrittenReport(Verdict(summary=f"This run has no report. {error}"), "", [])
    runs.keep_report(store, run.id, report.verdict, report.html)
    return report.verdict
