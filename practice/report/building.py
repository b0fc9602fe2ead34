"""From a take to its report."""

import math
from collections.abc import Sequence
from statistics import median
from xml.etree.ElementTree import Element

from agents.tempo_map import TempoMap
from bridge.recording.accompaniment import Accompaniment
from bridge.takes import Take
from practice.engraving import Engraving, Layout, draw
from practice.report import wording
from practice.report.charts import CaptionedChart, ReportCharts
from practice.report.judge import judge
from practice.report.live_run import judge_live_run
from practice.report.model import Figures, Findings, Point, Report
from practice.report.passages import describe, passages_of, problems_by_bar
from practice.report.settings import REPORT_DEFAULTS, ReportSettings
from practice.report.signs import marked_pages
from practice.report.tally import verdict_of
from practice.report.timing import TimingAnalysis
from scores.interpretation import Landmark
from scores.lookup import bars_label
from scores.model import Part, Score
from scores.progress import Progress, no_progress
from scores.pupil_instruments import PupilInstrument
from shared_state.messages.sounds import NoteOn


def build_report(
    score: Score,
    take: Take,
    part_number: int,
    notation: Element | None,
    name: str = "",
    landmarks: Sequence[Landmark] = (),
    ensemble: Sequence[NoteOn] = (),
    progress: Progress = no_progress,
    settings: ReportSettings = REPORT_DEFAULTS,
    instrument: PupilInstrument | None = None,
    accompaniment: Accompaniment | None = None,
) -> Report:
    """Judges a take of one part, and gives the result in words, figures and pictures.

    `notation` is the score's partwise MusicXML; without it the part is drawn as a piano roll. `name` is the
    player's, and by default the take's file name. `landmarks` are the rehearsed timing and loudness of the player's
    plan, from `practice.rehearsal.landmarks_of`. `ensemble` is what the other parts played, on the take's clock;
    without it, timing is judged against the player's own beat. `accompaniment` is the record of a live run.
    """
    part, from_audio = score.part(part_number), take.source == "mic"
    if accompaniment:
        findings = judge_live_run(score, part_number, take, accompaniment, settings)
    else:
        findings = judge(score, part_number, take, progress, settings)
    timing = TimingAnalysis(
        score,
        findings,
        TempoMap(score, landmarks),
        [note for note in ensemble if note.part != part_number],
        settings.timing,
    )
    cents = _cents(findings) if from_audio else []
    figures = _figures(findings, timing, cents)
    problems = problems_by_bar(score, findings, timing.problems()) if findings.followed else {}
    engraving = _engraving(score, notation, part_number, findings, instrument)
    pages, signs = marked_pages(score, engraving, findings)
    remarks = [*wording.remarks(score, part, findings, from_audio, timing.drift()), engraving.warning]
    summary = wording.summary(findings, figures) if _has_written_notes(part, take) else wording.ONLY_SLASHES
    passages = tuple(passages_of(score, findings, problems, settings.passages))
    return Report(
        name=name or take.path.stem,
        title=score.title,
        part_name=part.name,
        summary=summary,
        remarks=tuple(filter(None, remarks)),
        figures=figures,
        passages=passages,
        stops=tuple(wording.stop_words(score, stop) for stop in findings.stops if findings.followed),
        bars=tuple((bars_label(score, bar, bar), describe(own)) for bar, own in problems.items()),
        pages=tuple(pages),
        signs=tuple(signs),
        plots=_plots(ReportCharts(score, findings, landmarks), timing, cents) if findings.followed else (),
        verdict=verdict_of(score, part, findings, figures, summary, passages),
    )


def _has_written_notes(part: Part, take: Take) -> bool:
    return (
        take.source == "tap" or not part.slashes or not all(part.has_slashes_at(n.place_quarters) for n in part.notes)
    )


def _engraving(
    score: Score, notation: Element | None, part_number: int, findings: Findings, instrument: PupilInstrument | None
) -> Engraving:
    if not findings.followed:
        return Engraving((), (), (), 0.0)
    written = notation if part_number else None  # part 0, the conductor's beats, has no notation
    return draw(score, written, part_number, Layout(instrument=instrument, for_marking=True))


def _cents(findings: Findings) -> list[Point]:
    """The place of each right note whose pitch was measured, and the cents by which it was sharp."""
    measured = [mark for mark in findings.marks if mark.verdict == "right" and mark.off_semitones]
    return [(mark.place_quarters, 100 * mark.off_semitones) for mark in measured]


def _figures(findings: Findings, timing: TimingAnalysis, cents: Sequence[Point]) -> Figures:
    unsure, lateness = findings.count("unsure"), timing.lateness
    if not findings.followed:
        return Figures(findings.judged, None, None, None, None, unsure, None, None, None, None)
    pitched = bool(findings.marks)
    return Figures(
        notes=findings.judged if pitched else len(findings.onsets),
        right_percent=math.floor(100 * findings.count("right") / findings.judged) if pitched else None,
        wrong=findings.count("wrong") if pitched else None,
        missed=findings.count("missed") if pitched else None,
        extra=findings.count("extra") if pitched else None,
        unsure=unsure,
        stops=len(findings.stops),
        bpm=None if timing.bpm is None else round(timing.bpm),
        timing_ms=round(1000 * median(abs(late) for _, late in lateness)) if lateness else None,
        intonation_cents=round(median(abs(off) for _, off in cents)) if cents else None,
    )


def _plots(charts: ReportCharts, timing: TimingAnalysis, cents: Sequence[Point]) -> tuple[CaptionedChart, ...]:
    plots = [charts.tempo(timing.steps)] if timing.bpm else []
    plots.append(charts.loudness())
    plots += [charts.timing(timing.lateness, timing.with_ensemble)] if timing.lateness else []
    plots += [charts.intonation(cents)] if cents else []
    return tuple(plots)
