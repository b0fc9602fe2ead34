"""Multi-bar rests, as a printed part has them."""

from xml.etree.ElementTree import Element

from practice.engraving.walking import bars_of, walk
from scores.notation.document.elements import element


def join_rests(source: Element) -> dict[int, int]:
    """Mark the runs of empty bars in a <part>. Returns, for each bar that is no longer drawn, the bar that holds it.

    A rehearsal mark, a change of key or tempo, a fermata or a special barline breaks a run, since it must be seen.
    """
    runs: list[list[tuple[int, Element]]] = [[]]
    for bar, measure in bars_of(source):
        is_empty = _is_empty(measure)
        if not is_empty or _opens_something(measure):
            runs.append([])
        if is_empty:
            runs[-1].append((bar, measure))
        if any(line.get("location") != "left" for line in measure.iterfind("barline")):
            runs.append([])
    joined: dict[int, int] = {}
    for (first, measure), *others in (run for run in runs if len(run) > 1):
        style = element("measure-style", None, element("multiple-rest", 1 + len(others)))
        measure.insert(list(measure).index(measure.findall("note")[0]), element("attributes", None, style))
        joined |= {bar: first for bar, _ in others}
    return joined


def _is_empty(measure: Element) -> bool:
    notes = measure.findall("note")
    has_signs = any(measure.find(path) is not None for path in ("harmony", "note/notations/fermata"))
    has_late_signs = any(onset > 0 and _is_printed(child) for child, onset in walk(measure))
    is_silent = bool(notes) and all(note.find("rest") is not None for note in notes)
    return is_silent and not (has_signs or has_late_signs or measure.get("implicit") == "yes")


def _opens_something(measure: Element) -> bool:
    return any(_is_printed(child) or child.get("location") == "left" for child in measure)


def _is_printed(child: Element) -> bool:
    return child.tag == "direction" or (
        child.tag == "attributes" and any(c.tag in ("key", "time", "clef") for c in child)
    )
