"""From the command to ready, with the score in the cache: python -m benchmarks.live.startup [SCORE]...

Ready is when `play` prints the desk's address, with every agent and the built-in sound running.
"""

import argparse
import compileall
import subprocess
import time
from pathlib import Path
from statistics import median

from benchmarks.live.harness import QUARTET, scratch
from scores.loading import load_score
from tests.support.command import RIPIENO

ROUNDS = 5
PACKAGES = "agents", "bridge", "conductor", "practice", "scores", "shared_state"


def seconds_until(text: str, *words: str | Path) -> float:
    began = time.perf_counter()
    with subprocess.Popen([*RIPIENO, *words], stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        try:
            if not any(text.encode() in line for line in process.stdout):
                raise SystemExit(f"ripieno {words[0]} ended before it was ready")
            return time.perf_counter() - began
        finally:
            process.terminate()
            process.communicate()


def report(label: str, text: str, *words: str | Path) -> None:
    seconds = [seconds_until(text, *words) for _ in range(ROUNDS)]
    print(f"{label}: median {median(seconds):.2f} s, from {min(seconds):.2f} to {max(seconds):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scores", nargs="*")
    sources = [QUARTET, *parser.parse_args().scores]
    for package in PACKAGES:  # as an installation does
        compileall.compile_dir(Path(__file__).parents[2] / package, quiet=1)
    report("--help", "tells more", "--help")
    with scratch() as folder:
        for source in sources:
            label = f"{Path(source).name}, {len(load_score(source).parts)} parts"
            report(label, "The desk", "play", source, "--no-browser", "--wait", "--out", folder / "sound.wav")


if __name__ == "__main__":
    main()
