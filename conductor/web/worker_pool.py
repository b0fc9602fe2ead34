"""Processes for slow work, so that reading a score or writing a report delays neither the music nor the page."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from typing import ParamSpec, TypeVar

import psutil

from scores.errors import InputError, warnings_told

NICENESS = 10

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class WorkerPool:
    def __init__(self, size: int) -> None:
        self._size, self._is_closed = size, False
        self._pool: ProcessPoolExecutor | None = None

    async def do(self, job: Callable[Arguments, Result], *values: Arguments.args, **named: Arguments.kwargs) -> Result:
        if self._is_closed:
            raise InputError("Ripieno is closing.")
        pool = self._pool = self._pool or ProcessPoolExecutor(
            self._size, multiprocessing.get_context("spawn"), _start_worker
        )
        try:
            return await asyncio.get_running_loop().run_in_executor(pool, partial(job, *values, **named))
        except BrokenProcessPool as error:
            self._pool = None if self._pool is pool else self._pool
            raise InputError("that work was cut short, perhaps for lack of memory. Try again.") from error

    def close(self) -> None:
        """On the event loop's thread, so that no worker is being started meanwhile."""
        self._is_closed = True
        _kill_descendants()
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


def with_warnings(job: Callable[[], Result]) -> tuple[Result, list[str]]:
    """A job for `WorkerPool.do` that also gives its `InputWarning`s, which nobody would see in a worker."""
    texts: list[str] = []
    with warnings_told(texts.append):
        return job(), texts


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    _kill_descendants()
    os._exit(1)


def _kill_descendants() -> None:
    """Workers start processes of their own to engrave, which would otherwise be left behind."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
