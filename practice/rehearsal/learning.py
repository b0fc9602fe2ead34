"""From takes to a plan: each is followed, and only what was played cleanly is kept."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean, median

from agents.following.onsets import onsets_of
from bridge.takes import Take
from practice.alignment import follow, settled
from practice.rehearsal.plan import MOST_TAKES, Passage, Plan, Rehearsal, Stroke, fingerprint_of
from practice.rehearsal.settings import LEARNING
from scores.errors import InputError
from scores.model import Part, Score
from scores.progress import Progress, no_progress
from scores.text import printable
from shared_state.messages.heard import Heard


@dataclass
class _Visit:
    """All that was heard at one onset before the player moved on."""

    sustained: bool
    notes: list[Heard] = field(default_factory=list)

    @property
    def written(self) -> list[Heard]:
        return [note for note in self.notes if note.verdict in ("right", "ornament") and not note.early]

    @property
    def clean(self) -> bool:
        slipped = any(note.verdict == "wrong" for note in self.notes)
        return not slipped and any(note.confidence >= LEARNING.sure for note in self.written)

    def stroke(self) -> Stroke:
        first, *others = self.written
        chord = [first, *(note for note in others if note.verdict == "right" == first.verdict)]
        seconds = median(note.onset_time for note in chord)
        velocity = round(fmean(note.velocity for note in chord))
        return Stroke(round(first.place_quarters, 5), round(seconds, 4), velocity, self.sustained)


def learn(
    score: Score, part_number: int, takes: Sequence[Take], plan: Plan | None = None, progress: Progress = no_progress
) -> Plan:
    """A new plan, or `plan` extended. A take that is already in it counts once."""
    part = score.part(part_number)
    if plan and fingerprint_of(plan.part_in(score)) != fingerprint_of(part):
        raise InputError(f"the plan is for {plan.part_name!r}, not for {part.name!r}. Make a plan for each part.")
    rehearsals = {rehearsal.passages: rehearsal for rehearsal in plan.takes} if plan else {}
    for done, take in enumerate(takes):
        rehearsal = _rehearse(score, part, take, partial(_report, progress, done, len(takes)))
        rehearsals.setdefault(rehearsal.passages, rehearsal)
        if len(rehearsals) > MOST_TAKES:
            raise InputError(f"a plan holds at most {MOST_TAKES} takes. Begin a new one with the latest.")
    return Plan(
        title=score.title,
        part=part.number,
        part_name=part.name,
        fingerprint=fingerprint_of(part),
        takes=tuple(rehearsals.values()),
    )


def _report(progress: Progress, done: int, count: int, share: float) -> None:
    progress((done + share) / count)


def _rehearse(score: Score, part: Part, take: Take, progress: Progress) -> Rehearsal:
    visits = _visits(score, part, take, progress)
    notes = [note for visit in visits for note in visit.notes]
    placed = sum(note.verdict in ("right", "ornament") and note.confidence >= LEARNING.sure for note in notes)
    indices = {onset.place_quarters: index for index, onset in enumerate(onsets_of(part))}
    fewest = max(2, min(LEARNING.fewest_onsets, len(indices)))
    passages = tuple(passage for run in _runs(visits) for passage in _passages(run, indices) if len(passage) >= fewest)
    if not passages or placed < LEARNING.least_placed * len(notes):
        raise InputError(
            f"{take.path}: too little of this take could be placed in {part.name!r} to learn from. "
            "Check that it is of this score and this part, or leave it out."
        )
    return Rehearsal(name=printable(take.path.name), passages=passages)


def _visits(score: Score, part: Part, take: Take, progress: Progress) -> list[_Visit]:
    visits: list[_Visit] = []
    sustained = take.source == "mic"
    for moment in follow(score, part.number, take, progress):
        for note in moment.heard:
            if note.move != "stay" or not visits:
                visits.append(_Visit(sustained))
                sustained = take.source == "mic"
            visits[-1].notes.append(note)
        if moment.silent_since is not None and moment.time - moment.silent_since > LEARNING.silence_seconds:
            sustained = False
    return [_Visit(visit.sustained, settled(visit.notes)) for visit in visits]


def _runs(visits: Sequence[_Visit]) -> Iterator[Sequence[_Visit]]:
    """From each leap to the next."""
    start = 0
    for index, visit in enumerate(visits):
        if index and visit.notes[0].move == "leap":
            yield visits[start : max(start, index - LEARNING.faltering_onsets)]
            start = index
    yield visits[start:]


def _passages(run: Sequence[_Visit], indices: dict[float, int]) -> Iterator[Passage]:
    """Broken at each wrong or missing note."""
    passage: list[Stroke] = []
    due = None
    for visit in run:
        if not visit.clean:
            continue
        index, stroke = indices[visit.notes[0].place_quarters], visit.stroke()
        if passage and (index != due or stroke.seconds <= passage[-1].seconds):
            yield tuple(passage)
            passage = []
        passage.append(stroke)
        due = index + 1
    yield tuple(passage)
