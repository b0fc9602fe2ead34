"""`corpus:NAME`: the works that come with music21, found without importing it."""

from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path

from scores.errors import InputError

PREFIX = "corpus:"
_SUFFIXES = (".mxl", ".musicxml", ".xml")
_SHOWN = 8


def corpus_path(name: str) -> Path:
    """`name` is a path in the corpus, or its end: `bach/bwv66.6`, `bwv66.6`, `haydn/opus74no1/movement1`."""
    wanted = name.strip("/ ").replace("\\", "/").casefold()
    wanted = wanted.rpartition(".")[0] if wanted.endswith(_SUFFIXES) else wanted
    works = _works()
    whole = [work for work in works if f"/{work}".casefold().endswith(f"/{wanted}")]
    matches = whole or [work for work in works if wanted in work.casefold()]
    if len(matches) == 1:
        return works[matches[0]]
    choices = matches or get_close_matches(wanted, works) or ["bach/bwv66.6", "haydn/opus74no1/movement1"]
    listed = ", ".join(PREFIX + work for work in choices[:_SHOWN]) + (" and more" if len(choices) > _SHOWN else "")
    problem = "this fits several works" if matches else "the music21 corpus has no MusicXML work of this name"
    raise InputError(f"{problem}. Try {listed}.")


def _works() -> dict[str, Path]:
    spec = find_spec("music21")
    assert spec is not None and spec.origin is not None
    folder = Path(spec.origin).parent / "corpus"
    paths = sorted(path for path in folder.rglob("*") if path.suffix in _SUFFIXES)
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}
