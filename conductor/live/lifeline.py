"""A child's tie to its parent: a pipe that closes however the parent ends, on every operating system."""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

from conductor.console import tell
from scores.errors import InputError

REPORT, FAILED, TELL, STOP = "report", "failed", "tell", "stop"
CLOSING_SECONDS = 8.0  # to let the hall ring out and finish files
SWITCH_SECONDS = 0.0005  # Python's own 5 ms between threads would be heard


class Lifeline:
    def __init__(self, pipe: "Connection[Any, Any]") -> None:
        self._pipe = pipe
        self._sending = threading.Lock()
        self.is_orphaned = False

    def report(self, value: object = None) -> None:
        """The first report says that the child is ready."""
        self.send(REPORT, value)

    def tell(self, text: str) -> None:
        self.send(TELL, text)

    def send(self, kind: str, value: object) -> None:
        with self._sending, suppress(OSError):
            self._pipe.send((kind, value))

    def await_end(self, label: str) -> None:
        try:
            self._pipe.recv()
        except (EOFError, OSError):
            self.is_orphaned = True
            with suppress(OSError):
                tell(f"ripieno: the conductor has gone, so {label} stops.")
        if hasattr(signal, "pthread_kill"):
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)  # this also ends its wait
        else:
            _thread.interrupt_main(signal.SIGTERM)
        time.sleep(CLOSING_SECONDS)
        os._exit(1)


def run(pipe: "Connection[Any, Any]", label: str, module: str, arguments: tuple[object, ...]) -> None:
    """The life of every child. It is ended by SystemExit in its main thread."""
    from shared_state.bus.address import BusError
    from shared_state.messages.commands import Refusal

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    exit_on_signals()
    sys.setswitchinterval(SWITCH_SECONDS)
    line = Lifeline(pipe)
    threading.Thread(target=line.await_end, args=(label,), name="lifeline", daemon=True).start()
    try:
        import_module(f"conductor.live.processes.{module}").main(line, *arguments)
    except (InputError, Refusal, BusError) as error:
        line.send(FAILED, str(error))


def exit_on_signals() -> Callable[[], None]:
    """Make the first request to terminate a SystemExit, so that all is closed in order. Returns how to undo this."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]

    def leave(number: int, _frame: object) -> None:
        for each in numbers:
            signal.signal(each, lambda *_: None)
        raise SystemExit(128 + number)

    before = {number: signal.signal(number, leave) for number in numbers}

    def undo() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    return undo
