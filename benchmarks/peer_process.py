"""Asks peer.py, in pymatchmaker's own environment, to follow a case."""

import json
import os
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.scoring import Case

Ask = Callable[[str, Case, float | None], dict[str, Any]]
"""Takes a method, a case and the tempo to tell it, if any."""


@contextmanager
def peer_process(python: Path) -> Iterator[Ask]:
    command = [str(python), "-P", str(Path(__file__).with_name("peer.py"))]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "TQDM_DISABLE": "1"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment) as peer:

        def ask(method: str, case: Case, bpm: float | None) -> dict[str, Any]:
            job = {
                "score": str(case.score),
                "take": str(case.take),
                "part": case.part,
                "split_staves": case.split_staves,
            }
            print(json.dumps(job | {"method": method, "bpm": bpm}), file=peer.stdin, flush=True)
            return json.loads(peer.stdout.readline())

        yield ask
