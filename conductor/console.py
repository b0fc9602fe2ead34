"""Talking to a terminal: data on standard output, everything else on standard error."""

import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def plain(text: str, lines: bool = False) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(c if unicodedata.category(c) != "Cc" or (lines and c == "\n") else " " for c in text)


def tell(text: str) -> None:
    print(plain(text, lines=True), file=sys.stderr, flush=True)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. The bar pulses until its first call, and needs a terminal."""
    if not sys.stderr.isatty():
        yield lambda _share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(plain(label), total=None)
        yield lambda share: bar.update(task, completed=share, total=1.0)
