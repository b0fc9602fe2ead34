"""The calls that work on whole files."""

from typing import Literal

from conductor.runtime import virtual
from conductor.runtime.note_table import AgentNote, agent_notes
from conductor.runtime.preparation import interpretation_for
from conductor.transport.transport import Transport
from practice.alignment import align
from practice.journey import FollowedPlace, followed_places
from practice.store.pieces import with_kept_title
from ripieno import arguments
from ripieno.arguments import ByPart, FileName, PartName
from scores import loading
from scores.errors import InputError
from scores.lookup import find_merged
from scores.model import Score


def load_score(
    source: FileName,
    split_staves: bool = False,
    repeats: Literal["written", "none"] = "written",
    movement: int | None = None,
    *,
    split_voices: bool = False,
    chords: bool = False,
) -> Score:
    """Read a score. It is converted once, and later loads come from a cache.

    Args:
        source: A MusicXML, MIDI or ABC file, `library:ID`, or `corpus:NAME` for a work of the music21 corpus.
        split_staves: Make a part of each staff, such as each hand of a piano.
        repeats: "written" takes the repeats and jumps, and "none" plays straight through.
        movement: Only this movement, counted from 1. None is the whole file.
        split_voices: Make a part of each voice that shares a staff, such as soprano and alto.
        chords: Add two last parts, Chords and Bass, that play the chord symbols.

    Returns:
        The score, which never changes and may be used any number of times.

    Raises:
        InputError: The file is missing, damaged or past a limit, or an option has no such value.
    """
    if repeats not in ("written", "none"):
        raise InputError(f'repeats must be "written" or "none", not {repeats!r:.40}.')
    if movement is not None:
        movement = arguments.whole_number(movement, "movement", 1, 9999)
    name = arguments.file_name(source, "a score")
    score = loading.load_score(name, split_staves, repeats, movement, split_voices=split_voices, chords=chords)
    return with_kept_title(score, name)


def follow(score: Score, take: FileName, part: PartName = 1) -> list[FollowedPlace]:
    """Follow a recorded take through the score, as `ripieno follow --csv` does. It never looks ahead.

    Args:
        score: From `load_score`.
        take: A MIDI or audio recording. Its clock starts at the start of the file.
        part: The part that the take plays, or several such as "1+2".

    Returns:
        Where the player was, in time order, with at least one entry whenever that changed.

    Raises:
        InputError: The take cannot be read, or the score has no such part.
    """
    arguments.check_score(score)
    score, found = find_merged(score, part)
    return followed_places(score, found, align(score, found.number, arguments.take_named(take)))


def render(score: Score, humans: ByPart[FileName] | None = None, latency: float = 0.03) -> list[AgentNote]:
    """Play the whole piece on a virtual clock, as `ripieno render --csv` does. Same input, same output.

    The orchestra joins the first note of the takes. When a take runs out, its seat's agent plays the part to the end.

    Args:
        score: From `load_score`.
        humans: For each part that a human plays, the file of their take. With none, the piece starts at time 0.
        latency: Seconds from deciding on a note to its sound, from 0 to 2. Nothing that a human does in that time
            changes the note.

    Returns:
        The notes that the agents play, in time order.

    Raises:
        InputError: A take cannot be read, the score has no such part, or the latency is out of range.
    """
    arguments.check_score(score)
    options = arguments.options_with(score, latency)
    takes = [(parts, arguments.take_named(take)) for parts, take in arguments.by_part_numbers(score, humans)]
    transport = Transport(score, options, interpretation_for(score, [part for parts, _ in takes for part in parts]))
    with arguments.refusals_as_input_errors():
        return agent_notes(score, virtual.render(transport, takes))
