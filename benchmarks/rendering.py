"""How many times faster than real time `ripieno render` writes a quartet to MIDI, start-up included.

python -m benchmarks.rendering [SCORE] [--human P=TAKE]...
"""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import mido

RUNS = 3


def main(words: list[str]) -> None:
    with TemporaryDirectory() as folder:
        output = Path(folder, "out.mid")
        command = [sys.executable, "-m", "conductor", "render", *words, "-o", str(output)]
        taken = []
        for _ in range(RUNS + 1):
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            taken.append(time.perf_counter() - start)
        music_seconds, seconds = mido.MidiFile(output).length, median(taken[1:])  # the first may fill the cache
    print(f"{music_seconds:.0f} s of music in {seconds:.2f} s: {music_seconds / seconds:.0f} times real time")


if __name__ == "__main__":
    main(sys.argv[1:] or ["corpus:haydn/opus74no1/movement4"])
