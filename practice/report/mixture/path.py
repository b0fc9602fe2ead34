"""The follower's path through a take, less the steps that it took back."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from practice.alignment import settled
from practice.report.beam_search import Expectation, OnsetVisit, left_out
from practice.report.mixture.settings import MixtureSettings
from practice.report.settings import ReportSettings
from practice.report.take_notes import TakeNote, in_key, with_follower
from shared_state.messages.frames import Frame
from shared_state.messages.heard import Heard


def followed_visits(
    frames: Sequence[Frame], heard: Sequence[Heard], expected: Expectation, settings: ReportSettings
) -> list[OnsetVisit]:
    """The follower's path. Each onset that it told of has one note, which stands for all that sounded there."""
    path = _corrected(heard, expected, settings.mixture)
    if not path:
        return []
    times = [frame.time for frame in frames]
    ends = [*(note.onset_time for note in path[1:]), times[-1]]
    notes = [
        _stand_in(note, frames[bisect_left(times, note.onset_time) : bisect_left(times, end) + 1], settings)
        for note, end in zip(path, ends, strict=True)
    ]
    offsets = [note.pitch - (note.written_pitch or 0) for note in path]
    notes = with_follower(in_key(notes, [note.seconds for note in notes], offsets, settings.notes), path, settings)
    visits: list[OnsetVisit] = []
    for told, note in zip(path, notes, strict=True):
        onset = expected.index(told.place_quarters)
        if visits and 0 < onset - visits[-1].onset <= 1 + settings.search.skip_onsets:
            visits += left_out(visits[-1], onset, note.seconds, expected.planned_seconds)
            visits.append(OnsetVisit(onset, "step", note.seconds, [note]))
        else:
            visits.append(OnsetVisit(onset, "branch" if told.move == "step" else "leap", note.seconds, [note]))
    for run in runs_of(visits):
        # The follower takes time to believe. The roll can check each note, so it is given the whole run.
        if any(note.believed for visit in run for note in visit.notes):
            for visit in run:
                visit.notes = [replace(note, believed=True) for note in visit.notes]
    return visits


def runs_of(visits: Sequence[OnsetVisit]) -> list[Sequence[OnsetVisit]]:
    """The stretches that go straight on."""
    breaks = [index for index, visit in enumerate(visits) if index and visit.arrival != "step"]
    return [visits[first:end] for first, end in pairwise([0, *breaks, len(visits)])]


def _corrected(heard: Sequence[Heard], expected: Expectation, settings: MixtureSettings) -> list[Heard]:
    """One note for each arrival, in time order, without those that the follower soon took back."""
    path: list[Heard] = []
    for note in settled(heard):
        onset = expected.index(note.place_quarters)
        while path and (
            note.onset_time <= path[-1].onset_time
            or (
                0 <= expected.index(path[-1].place_quarters) - onset <= settings.correction_onsets
                and (note.onset_time - path[-1].onset_time < settings.correction_seconds or _is_crowded(path, settings))
            )
        ):
            dropped = path.pop()
            if dropped.place_quarters == note.place_quarters and dropped.onset_time < note.onset_time:
                note = dropped
                break
        path.append(note)
    return path


def _is_crowded(path: Sequence[Heard], settings: MixtureSettings) -> bool:
    """Whether the last step was given no time of its own, as when the follower ran on through a held note."""
    return len(path) > 1 and path[-1].onset_time - path[-2].onset_time < settings.crowded_seconds


def _stand_in(note: Heard, frames: Sequence[Frame], settings: ReportSettings) -> TakeNote:
    loudest_db = max(frame.level_db for frame in frames)
    sounding = [frame for frame in frames if frame.level_db > loudest_db - settings.mixture.faded_db]
    level_db = fmean(frame.level_db for frame in sounding)
    return TakeNote(
        note.onset_time, sounding[-1].time, note.pitch, level_db, settings.notes.wrong_semitones, from_audio=True
    )
