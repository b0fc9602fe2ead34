"""From a take to its report."""

import math
from collections.abc import Sequence
from statistics import median

from agents.course import Course
from bridge.takes import Take
from practice.alignment import Progress
from practice.engraving import Engraving, draw
from practice.report import wording
from practice.report.curves import Curves, Plot
from practice.report.judging import judge
from practice.report.model import Figures, Findings, Moment, Point, Report
from practice.report.signs import marked_pages
from practice.report.timing import against_ensemble, against_own_beat, flowing, usual_bpm
from practice.report.troubles import bar_words, passages_of, troubles_of
from scores.interpretation import Landmark
from scores.model import Score
from shared_state.messages.sounds import NoteOn


def build_report(
    score: Score,
    take: Take,
    part_number: int,
    notation: str | None,
    name: str = "",
    landmarks: Sequence[Landmark] = (),
    ensemble: Sequence[NoteOn] = (),
    progress: Progress | None = None,
) -> Report:
    """`landmarks` are those of the player's plan, and `ensemble` is what the others played, on the take's clock."""
    part, plan, sounded = score.part(part_number), Course(score, landmarks), take.source == "mic"
    findings = judge(score, part_number, take, progress)
    stretches = list(flowing(findings, plan))
    together = against_ensemble(score, findings.moments, [note for note in ensemble if note.part != part_number])
    lateness = together or against_own_beat(stretches, plan)
    cents = _cents(findings) if sounded else []
    figures = _figures(findings, stretches, lateness, cents)
    troubles = troubles_of(score, findings, lateness, stretches, plan)
    engraving = _engraving(score, notation, part_number, findings)
    pages, signs = marked_pages(score, engraving, findings)
    followed = figures.stops is not None
    against = "the ensemble" if together else "your own beat"
    return Report(
        name=name or take.path.stem,
        title=score.title,
        part_name=part.name,
        summary=wording.summary(findings, figures),
        remarks=(*wording.remarks(score, part, findings, sounded), *filter(None, [engraving.warning])),
        figures=figures,
        passages=tuple(passages_of(score, findings, troubles)) if followed else (),
        stops=tuple(wording.stop_words(score, stop) for stop in findings.stops),
        bars=tuple((wording.bars_label(score, bar, bar), bar_words(own)) for bar, own in troubles.items()),
        pages=tuple(pages),
        signs=tuple(signs),
        plots=_plots(Curves(score, findings, landmarks), stretches, lateness, against, cents) if followed else (),
    )


def _engraving(score: Score, notation: str | None, part_number: int, findings: Findings) -> Engraving:
    if not findings.moments:
        return Engraving((), (), (), 0.0)
    return draw(score, notation if part_number else None, part_number)  # the podium's beats are not written


def _cents(findings: Findings) -> list[Point]:
    measured = [mark for mark in findings.marks if mark.verdict == "right" and mark.off_semitones]
    return [(mark.place_quarters, 100 * mark.off_semitones) for mark in measured]


def _figures(
    findings: Findings, stretches: Sequence[Sequence[Moment]], lateness: Sequence[Point], cents: Sequence[Point]
) -> Figures:
    unsure, bpm = findings.count("unsure"), usual_bpm(stretches)
    if not findings.moments or unsure > findings.judged:
        return Figures(findings.judged, None, None, None, None, unsure, None, None, None, None)
    keyed = bool(findings.marks)
    return Figures(
        notes=findings.judged if keyed else len(findings.moments),
        right_percent=math.floor(100 * findings.count("right") / findings.judged) if keyed else None,
        wrong=findings.count("wrong") if keyed else None,
        missed=findings.count("missed") if keyed else None,
        extra=findings.count("extra") if keyed else None,
        unsure=unsure,
        stops=len(findings.stops),
        bpm=None if bpm is None else round(bpm),
        timing_ms=round(1000 * median(abs(late) for _, late in lateness)) if lateness else None,
        intonation_cents=round(median(abs(off) for _, off in cents)) if cents else None,
    )


def _plots(
    curves: Curves,
    stretches: Sequence[Sequence[Moment]],
    lateness: Sequence[Point],
    against: str,
    cents: Sequence[Point],
) -> tuple[Plot, ...]:
    plots = [curves.tempo(stretches)] if usual_bpm(stretches) else []
    plots.append(curves.loudness())
    plots += [curves.timing(lateness, against)] if lateness else []
    plots += [curves.intonation(cents)] if cents else []
    return tuple(plots)
