"""The findings in a pupil's words."""

import math
from collections.abc import Iterable, Iterator
from statistics import median

from practice.report.model import Figures, Findings, Stop
from scores.model import NEAR_QUARTERS, PICKUP_LABEL, Part, Score
from scores.text import counted
from scores.units import fold_octave

_NOTICEABLE_CENTS = 10
_NAMED_SPANS = 6
_HEARD_INSTEAD = {
    "nothing": "Nothing was played. Check that the right microphone was on.",
    "too quiet": "The sound was too quiet. Move the microphone closer.",
    "neighbours": "We heard only the other parts. If you were playing, move the microphone closer to you.",
    "other music": "We heard talk or other music. Check that the take is of this piece and part.",
    "part": "Too few notes could be told from the other sounds. Play for longer, or move the microphone closer.",
}
_STAFF_NAMES = {1: "upper", 2: "lower"}


def interval_words(semitones: float) -> str:
    steps = max(1, round(abs(semitones)))
    names = {1: "a semitone", 2: "a tone", 12: "an octave", 24: "two octaves"}
    return names.get(steps, f"{steps} semitones")


ONLY_SLASHES = "This part is all slashes, so there are no written notes to judge."


def summary(findings: Findings, figures: Figures) -> str:
    """The report's opening sentence."""
    if findings.heard_instead:
        return f"We could not hear your part, so this take has no verdict. {_HEARD_INSTEAD[findings.heard_instead]}"
    if not findings.onsets:
        return "We could not find this take in the part. Check that it is of this piece and part, and was heard."
    tempo = "" if figures.bpm is None else f", at about {figures.bpm} quarter notes a minute"
    stops = counted(len(findings.stops), "stop") if findings.stops else "no stops"
    if not findings.marks:
        return f"You tapped {counted(len(findings.onsets), 'note')}{tempo}, with {stops}."
    if not findings.followed:
        return "We could not follow most of this take, so it has no verdict. Check that it is of this piece and part."
    right = findings.count("right")
    notes = f"All {right} notes" if right == findings.judged else f"{right} of {findings.judged} notes"
    extra = f"{counted(figures.extra, 'extra note')} and " if figures.extra else ""
    return f"{notes}{' that we could judge' if figures.unsure else ''} were right{tempo}, with {extra}{stops}."


def remarks(
    score: Score, part: Part, findings: Findings, from_audio: bool, drift: tuple[float, float] | None
) -> Iterator[str]:
    """Notes on the take as a whole: what was not judged, a drift in tempo, its key, and where it began and ended."""
    if unsure := [score.bar_at(mark.place_quarters).number for mark in findings.marks if mark.verdict == "unsure"]:
        yield (
            f"We were not sure what we heard at {counted(len(unsure), 'note')} ({_bar_list(score, unsure)}). "
            "Nothing there counts against you."
        )
    if part.slashes:
        yield "What you played over the slashes is your own, and is not judged."
    if findings.staff_alone is not None:
        yield f"You played the {_STAFF_NAMES.get(findings.staff_alone, 'one')} staff alone, so only that is judged."
    if not findings.followed:
        return
    if drift:
        yield f"Your tempo went from about {drift[0]:.0f} in the first third to {drift[1]:.0f} in the last."
    if findings.keys:
        yield from _key_words(median(key for _, key in findings.keys), from_audio)
    yield from _extent_words(score, part, findings)


def _bar_list(score: Score, numbers: Iterable[int]) -> str:
    """Bars in words, such as "bar 3", or "bars 3, 9", with neighbouring bars joined in ranges."""
    spans: list[list[int]] = []
    for number in sorted(set(numbers)):
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    labels = {bar.number: "pickup" if bar.label == PICKUP_LABEL else bar.label for bar in score.bars}
    names = ["–".join(dict.fromkeys(labels[number] for number in span)) for span in spans]
    word = "the" if names[0].startswith("pickup") else "bar" if spans[0][0] == spans[-1][1] else "bars"
    return f"{word} {', '.join(names[:_NAMED_SPANS])}{' and others' if len(names) > _NAMED_SPANS else ''}"


def _key_words(key_semitones: float, from_audio: bool) -> Iterator[str]:
    semitones = round(fold_octave(key_semitones) if from_audio else key_semitones)
    cents = round(100 * (key_semitones - round(key_semitones)))
    if semitones:
        direction = "higher" if semitones > 0 else "lower"
        yield f"You were {interval_words(semitones)} {direction} than written. Your notes are judged in your own key."
    if abs(cents) >= _NOTICEABLE_CENTS:
        direction = "sharp" if cents > 0 else "flat"
        yield f"Overall you were about {abs(round(cents / 5) * 5)} cents {direction} of an instrument tuned to A = 440."


def _extent_words(score: Score, part: Part, findings: Findings) -> Iterator[str]:
    """Says so if the player began after the part's first bar, or ended before its last."""
    places = [mark.place_quarters for mark in findings.marks] or [m.place_quarters for m in findings.onsets]
    written = [score.bar_at(note.place_quarters).number for note in (part.notes[0], part.notes[-1])]
    first, last = score.bar_at(places[0]), score.bar_at(places[-1])
    if first.number > written[0]:
        yield f"You began in {first.name}."
    if last.number < written[1]:
        yield f"You ended in {last.name}."


def stop_words(score: Score, stop: Stop) -> str:
    left, resumed = _place_words(score, stop.place_quarters), _place_words(score, stop.resumed_quarters)
    if stop.kind == "waited":
        return f"You waited {stop.seconds:.1f} seconds before {resumed}."
    return f"After {left}, you {stop.kind} to {resumed}."


def _place_words(score: Score, quarters: float) -> str:
    bar = score.bar_at(quarters)
    beats = score.since_downbeat(quarters) / bar.beat_quarters
    beat = math.floor(beats + NEAR_QUARTERS)
    return f"{'' if beats - beat < NEAR_QUARTERS else 'the middle of '}beat {beat + 1} of {bar.name}"
