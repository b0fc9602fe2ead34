"""On a real, tiny file system, which only the command under test can see."""

import os
import shlex
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.classroom import FakeBrowser
from tests.support.command import RIPIENO
from tests.support.live import live, study, write_score, write_take  # noqa: F401
from tests.support.music import perform

PRIVATELY = ["unshare", "--map-root-user", "--mount"]
pytestmark = pytest.mark.skipif(
    not shutil.which("unshare") or subprocess.run([*PRIVATELY, "true"], capture_output=True).returncode != 0,
    reason="needs a mount namespace",
)


def on_small_disk(folder):
    folder.mkdir()
    return [*PRIVATELY, "sh", "-c", 'mount -t tmpfs -o size=256k,mode=700 none "$0" && exec "$@"', folder, *RIPIENO]


def test_a_full_disk_is_named_and_the_reports_come_once_there_is_room(live, tmp_path):  # noqa: F811
    score, disk = study(bars=2), tmp_path / "disk"
    take = write_take(tmp_path / "take.mid", perform(score.part(1).notes, lambda quarters: 0.3 + quarters / 2))
    words = write_score(tmp_path / "short.mid", score), "--human", f"1={take}", "--record", disk / "takes"
    options = {"program": on_small_disk(disk), "env": {"RIPIENO_RUNTIME": str(disk)}}
    concert = live.run("play", *words, "--loop", "1-2", "--wait", "--out", "none", "--no-browser", **options)
    with closing(FakeBrowser(concert.says(r"(http://\S+)\n")[1])) as teacher:
        teacher.hears("piece", where=lambda told: told["piece"])
        filler = Path(f"/proc/{concert.process.pid}/root{disk}/filler")
        with pytest.raises(OSError, match="No space"):
            filler.write_bytes(os.urandom(300_000))
        teacher.steer("start")
        teacher.hears("reports", where=lambda told: "the disk is full" in told["state"])
        teacher.hears("directions", where=lambda told: not told["players"])
        status, text = teacher.fetch("/api/reports", b"")
        assert status == 400 and "the disk is full" in text
        filler.unlink()
        teacher.hears("reports", where=lambda told: told["reports"])
        with pytest.raises(OSError, match="No space"):
            filler.write_bytes(os.urandom(300_000))
        teacher.say("quit")
        concert.ends()
    assert "the disk is full" in concert.stderr and "Nothing was played" not in concert.stderr


def test_a_table_that_does_not_fit_is_no_crash(tmp_path):
    with Path("/dev/full").open("w") as full:
        words = "render", write_score(tmp_path / "short.mid", study(bars=2)), "--csv", "-o", tmp_path / "a.mid"
        done = subprocess.run([*RIPIENO, *words], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "the disk is full" in done.stderr and "Exception" not in done.stderr


def test_a_full_data_folder_loses_nothing_that_was_kept(tmp_path):
    disk, score = tmp_path / "disk", write_score(tmp_path / "first.mid", study(bars=2))
    other = write_score(tmp_path / "second.mid", study(bars=3))
    ripieno = shlex.join(RIPIENO)
    script = f"{ripieno} library add {score}; cat /dev/zero > {disk}/filler; {ripieno} library add {other}; "
    command = [*on_small_disk(disk)[: -len(RIPIENO)], "sh", "-c", script + f"{ripieno} library --json >&2"]
    done = subprocess.run(command, env=os.environ | {"RIPIENO_DATA": str(disk)}, capture_output=True, text=True)
    assert "the disk is full" in done.stderr and "Traceback" not in done.stderr
    assert done.stderr.count('"built_in": false') == 1
