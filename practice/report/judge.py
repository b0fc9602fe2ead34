"""From a take to its `Findings`: follow it, align it again in hindsight, mark the notes and find the stops."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from statistics import fmean, median

from agents.following.slashes import without_slashed_notes
from agents.tempo_map import TempoMap
from bridge.takes import Take
from practice.alignment import as_meant, follow, without_improvising
from practice.report.beam_search import BeamSearch, Expectation, OnsetVisit
from practice.report.marking import mark_visits, with_doubts
from practice.report.mixture.marks import mark_mixture
from practice.report.mixture.path import followed_visits
from practice.report.model import Findings, Mark, Stop, TimedOnset
from practice.report.settings import REPORT_DEFAULTS, ReportSettings
from practice.report.take_notes import TakeNote, in_key, take_notes
from practice.report.timing import held_ends, leaps, waits
from scores.model import Part, Score
from scores.progress import Progress, no_progress
from scores.units import velocity_db
from shared_state.messages.frames import Frame
from shared_state.messages.gestures import Gesture
from shared_state.messages.heard import Heard, Hearing


def judge(
    score: Score,
    part_number: int,
    take: Take,
    progress: Progress = no_progress,
    settings: ReportSettings = REPORT_DEFAULTS,
) -> Findings:
    """What was right and wrong in a take of this part, and where the player stopped."""
    if take.source != "tap":
        score, take = without_slashed_notes(score, part_number), without_improvising(score, part_number, take)
    if score.part(part_number).slashes and not score.part(part_number).notes:
        return Findings((), (), ())
    gestures = list(as_meant(score, part_number, take).gestures())
    heard: list[Heard] = []
    hearings: Counter[Hearing] = Counter()
    for moment in follow(score, part_number, replace(take, gestures=gestures.__iter__), progress):
        heard += moment.heard
        hearings[moment.hearing] += 1
    part = score.part(part_number)
    if take.source == "tap":
        return tapped(heard, Expectation(score, part), settings)
    if take.source == "mic":
        findings = _from_sound(score, part, [g for g in gestures if isinstance(g, Frame)], heard, settings)
        enough = min(settings.notes.fewest_right, len({note.place_quarters for note in part.notes}) / 2)
        if findings.followed and findings.count("right") >= enough:
            return findings
        return Findings((), (), heard_instead=_commonest_sound(hearings))
    staff = _staff_alone(part, heard, settings)
    if staff is not None:
        part = replace(part, notes=tuple(note for note in part.notes if note.staff == staff))
    return replace(_from_notes(score, part, gestures, heard, settings), staff_alone=staff)


def _commonest_sound(hearings: Counter[Hearing]) -> Hearing:
    """Other music hardly ever passes for the neighbours, whereas they often pass for it."""
    if 2 * hearings["neighbours"] > hearings["other music"] + hearings["too quiet"] + hearings["part"]:
        return "neighbours"
    sounds = [hearing for hearing, _ in hearings.most_common() if hearing != "nothing"]
    return sounds[0] if sounds else "nothing"


def _from_sound(
    score: Score, part: Part, frames: Sequence[Frame], heard: Sequence[Heard], settings: ReportSettings
) -> Findings:
    """One clear line is judged by its pitch, which also gives intonation and extra notes; all else by the spectrum."""
    expected, mixture = Expectation(score, part), settings.mixture
    clarity = median([frame.clarity for frame in frames if frame.pitch is not None] or [0.0])
    chordal = fmean(len(onset.pitches) > 1 for onset in expected.onsets) > mixture.chord_share
    if clarity < (mixture.one_tone_clarity if chordal else mixture.solo_clarity):
        return _from_spectrum(score, part, frames, heard, settings)
    findings = _from_notes(score, part, frames, heard, settings)
    if findings.followed and findings.count("right") >= mixture.solo_right_share * len(findings.marks):
        return findings
    # Notes in a pure interval repeat together, and so pass for one clear tone at their common root.
    other = _from_spectrum(score, part, frames, heard, settings)
    is_better = other.count("right") > mixture.two_lines_ratio * findings.count("right")
    return other if is_better or not findings.followed else findings


def _from_spectrum(
    score: Score, part: Part, frames: Sequence[Frame], heard: Sequence[Heard], settings: ReportSettings
) -> Findings:
    expected = Expectation(score, part)
    visits = _while_believed(followed_visits(frames, heard, expected, settings))
    if not visits:
        return Findings((), ())
    others = [other for other in score.parts if other.number != part.number and not other.drums]
    marks = mark_mixture(frames, visits, [part, *others], expected, settings.mixture)
    return _findings(score, visits, with_doubts(visits, marks, settings.notes), expected, settings)


def _from_notes(
    score: Score, part: Part, gestures: Sequence[Gesture], heard: Sequence[Heard], settings: ReportSettings
) -> Findings:
    """From keys, or from the tones of one line."""
    expected = Expectation(score, part)
    notes, pace = take_notes(gestures, heard, settings), _usual_pace(heard, expected.tempo_map)
    search = BeamSearch(expected, settings)
    visits = search.align(notes, pace)
    if visits and notes[0].from_audio:
        visits = _while_believed(search.align(_in_refined_key(notes, visits, expected, settings), pace))
    visits = _without_trailing_notes(visits, expected, settings)
    return _findings(score, visits, mark_visits(visits, expected, settings.notes), expected, settings)


def _while_believed(visits: list[OnsetVisit]) -> list[OnsetVisit]:
    """Drops the talk or warming up before the playing and after it."""
    believed = [index for index, visit in enumerate(visits) if any(note.believed for note in visit.notes)]
    return visits[believed[0] : believed[-1] + 1] if believed else []


def _usual_pace(heard: Sequence[Heard], tempo_map: TempoMap) -> float:
    """The median of seconds played for each second written, over the follower's steps."""
    steps = [note for note in heard if note.move != "stay"]
    paces = [
        (later.onset_time - note.onset_time) / planned
        for note, later in pairwise(steps)
        if (planned := tempo_map.seconds(later.place_quarters) - tempo_map.seconds(note.place_quarters)) > 0
    ]
    return median(paces) if paces else 1.0


def _in_refined_key(
    notes: list[TakeNote], visits: list[OnsetVisit], expected: Expectation, settings: ReportSettings
) -> list[TakeNote]:
    """Estimates the key again from each onset's longest tone. The follower had heard only how tones began."""
    times, offsets = [], []
    for visit in visits:
        if visit.notes:
            tone = max(visit.notes, key=lambda note: note.end_seconds - note.seconds)
            times.append(tone.seconds)
            offsets.append(tone.key_semitones + min(map(tone.above, expected.onsets[visit.onset].pitches), key=abs))
    return in_key(notes, times, offsets, settings.notes)


def _staff_alone(part: Part, heard: Sequence[Heard], settings: ReportSettings) -> int | None:
    """The one staff that was played, if a pianist practised hands separately."""
    played = {(note.place_quarters, note.written_pitch) for note in heard if note.verdict == "right"}
    places = {place for place, _ in played}
    shares: dict[int, list[bool]] = {}
    for note in part.notes:
        if note.principal and note.place_quarters in places:
            shares.setdefault(note.staff, []).append((note.place_quarters, note.pitch) in played)
    active = [staff for staff, hits in shares.items() if fmean(hits) > settings.notes.silent_staff_share]
    return active[0] if len(active) == 1 < len(shares) else None


def _without_trailing_notes(
    visits: list[OnsetVisit], expected: Expectation, settings: ReportSettings
) -> list[OnsetVisit]:
    """Drops stray notes after the last onset, which are no part of the piece."""
    if visits and expected.onsets[visits[-1].onset].ornament is None:
        last = visits[-1]
        pitches = expected.onsets[last.onset].pitches
        last.notes = [
            note
            for note in last.notes
            if note.seconds < last.seconds + settings.notes.apart_seconds or any(map(note.fits, pitches))
        ]
    return visits


def _findings(
    score: Score, visits: list[OnsetVisit], marks: list[list[Mark]], expected: Expectation, settings: ReportSettings
) -> Findings:
    """Joins the visits with a sure verdict into runs. A leap, a repeat or a doubt ends a run."""
    runs: list[list[TimedOnset]] = [[]]
    stops: list[Stop] = []
    ends = accumulate((max((s.end_seconds for s in visit.notes), default=-math.inf) for visit in visits), max)
    sure = [any(mark.verdict in ("right", "wrong") for mark in own) for own in marks]
    for index, (visit, quiet_since) in enumerate(zip(visits, [math.inf, *ends], strict=False)):
        if visit.arrival == "leap" and runs[-1] and all(sure[index : index + 2]):
            stops += leaps(
                score, expected, runs[-1], expected.places_quarters[visit.onset], visit.seconds, settings.timing
            )
        if runs[-1] and (visit.arrival != "step" or (visit.notes and not sure[index])):
            runs.append([])
        if visit.notes and sure[index]:
            runs[-1].append(_timed_onset(visit, expected, max(0.0, visit.seconds - quiet_since), settings))
    from_audio = any(note.from_audio for visit in visits for note in visit.notes)
    stops += [stop for run in runs for stop in waits(run, expected.tempo_map, settings.timing, in_silence=from_audio)]
    return Findings(
        marks=tuple(mark for own in marks for mark in own),
        runs=tuple(tuple(run) for run in runs if run),
        stops=tuple(sorted(stops, key=lambda stop: stop.place_quarters)),
        after_holds=frozenset(
            onset for run in runs for onset in held_ends(run, expected.tempo_map, settings.timing, from_audio)
        ),
        keys=tuple(
            (expected.places_quarters[visit.onset], visit.notes[0].key_semitones)
            for visit, known in zip(visits, sure, strict=True)
            if known and visit.notes
        ),
    )


def _timed_onset(
    visit: OnsetVisit, expected: Expectation, silence_seconds: float, settings: ReportSettings
) -> TimedOnset:
    onset = expected.onsets[visit.onset]
    struck = [s for s in visit.notes if s.seconds < visit.seconds + settings.notes.chord_seconds] or visit.notes[:1]
    level_db = fmean(note.level_db for note in struck)
    return TimedOnset(onset.place_quarters, visit.seconds, level_db, onset.velocity, silence_seconds)


def tapped(heard: Sequence[Heard], expected: Expectation, settings: ReportSettings) -> Findings:
    """The findings for a take of taps, which has timing and loudness but no pitches to judge."""
    runs: list[list[TimedOnset]] = []
    for note in (note for note in heard if note.move != "stay"):
        if not runs or note.move == "leap":
            runs.append([])
        written = expected.onsets[expected.index(note.place_quarters)].velocity
        runs[-1].append(TimedOnset(note.place_quarters, note.onset_time, velocity_db(note.velocity), written, 0.0))
    stops = [stop for run in runs for stop in waits(run, expected.tempo_map, settings.timing, in_silence=False)]
    return Findings((), tuple(map(tuple, runs)), tuple(stops))
