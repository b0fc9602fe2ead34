"""Choosing a device by what the user typed."""

from collections.abc import Sequence

from scores.errors import InputError


def choose(text: str, names: Sequence[str], kind: str) -> int:
    """The index of the name that `text` is, numbers from 1, or is an unambiguous piece of, in any letter case."""
    wanted = text.strip().casefold()
    folded = [name.casefold() for name in names]
    if wanted in folded:
        return folded.index(wanted)
    if wanted in (numbers := [str(number) for number in range(1, len(names) + 1)]):
        return numbers.index(wanted)
    matches = [index for index, name in enumerate(folded) if wanted in name]
    if len(matches) == 1:
        return matches[0]
    choices = "".join(f"\n  {index + 1}  {names[index]}" for index in matches or range(len(names)))
    raise InputError(f"{'more than one' if matches else 'no'} {kind} matches {text!r}. Choose one of:{choices}")
