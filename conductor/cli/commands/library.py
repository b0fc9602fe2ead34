"""`ripieno library`: the pieces that this computer keeps, and everything in one file."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from conductor.cli.options import Json, open_score
from conductor.runtime.console import plain, progress, tell
from practice.store import pieces
from practice.store.database import Store
from scores.errors import InputError
from scores.files import check_output
from scores.loading import LIBRARY_PREFIX, library_id

_ACTIONS_HELP = "add SCORE..., rename ID TITLE, remove ID, export FILE.zip or import FILE.zip. Without one, a list."


def command(
    words: Annotated[list[str] | None, typer.Argument(metavar="[ACTION ...]", help=_ACTIONS_HELP)] = None,
    search: Annotated[str, typer.Option(metavar="WORDS", help="Only the pieces whose titles have these.")] = "",
    as_json: Json = False,
) -> None:
    """List the pieces that this computer keeps, or add one. Any command takes one as library:ID."""
    store, (action, *values) = Store(), words or ["list"]
    match action, values:
        case "list", []:
            _show(pieces.list_pieces(store, search), as_json)
        case "add", [_, *_]:
            titles = [open_score(source).title for source in values]  # all are read before any is kept
            added = [pieces.add_piece(store, source, title) for source, title in zip(values, titles, strict=True)]
            _show([piece for piece in pieces.list_pieces(store) if piece.id in added], as_json)
        case "rename", [piece_id, title]:
            pieces.rename_piece(store, library_id(piece_id) or piece_id, title)
        case "remove", [piece_id]:
            pieces.remove_piece(store, library_id(piece_id) or piece_id)
        case "export", [name]:
            _export(store, Path(name))
        case "import", [name]:
            _import(store, Path(name))
        case _:
            raise InputError(f"cannot read `library {' '.join(words or ()):.60}`. Give {_ACTIONS_HELP}")


def _show(found: list[pieces.LibraryPiece], as_json: bool) -> None:
    if as_json:
        print(json.dumps({"pieces": [asdict(piece) for piece in found]}, indent=1))
        return
    width = len(LIBRARY_PREFIX) + max((len(piece.id) for piece in found), default=0)
    for piece in found:
        about = f" ({piece.composer}; {piece.players}; level {piece.level})" if piece.built_in else ""
        print(plain(f"{LIBRARY_PREFIX + piece.id:{width}}  {piece.title}{about}"))
    if not found:
        tell("No piece has those words.")


def _export(store: Store, path: Path) -> None:
    from practice.store.archive import export_all

    check_output(path, [".zip"])
    with progress(f"Writing {path.name}"):
        export_all(store, path)
    tell(f"Wrote {path}. It holds the pupils' names and marks, so keep it safe.")


def _import(store: Store, path: Path) -> None:
    from practice.store.archive import import_all

    with progress(f"Reading {path.name}"):
        tell(import_all(store, path).in_words())
