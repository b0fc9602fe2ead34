"""`library`, `history`, `play --keep` and `launcher`, through the real command."""

import configparser
import json
import os
import plistlib
import shlex
import subprocess
import sys

import pytest

from conductor.cli.commands.launcher import launcher_files
from scores.loading import load_score
from tests.support.classroom import open_desk
from tests.support.command import ripieno, rows
from tests.support.history import SONG
from tests.support.live import write_take
from tests.support.music import perform


@pytest.fixture
def song(tmp_path):
    (path := tmp_path / "song.abc").write_bytes(SONG)
    return path


def own_pieces():
    return [piece for piece in json.loads(ripieno("library", "--json").stdout)["pieces"] if not piece["built_in"]]


def test_a_piece_stays_when_its_file_goes_and_moves_to_another_computer(song, tmp_path, monkeypatch):
    (copy := tmp_path / "copy.txt").write_bytes(SONG)
    (junk := tmp_path / "junk.xml").write_bytes(b"junk")
    assert "junk.xml" in ripieno("library", "add", song, junk, status=2).stderr and own_pieces() == []
    source = ripieno("library", "add", song, copy).stdout.split()[0]
    song.unlink()
    ripieno("library", "rename", source, "Für Zoë")
    ripieno("library", "export", tmp_path / "all.zip")
    monkeypatch.setenv("RIPIENO_DATA", str(tmp_path / "other"))
    assert "no such piece" in ripieno("info", source, status=2).stderr
    assert "not an export" in ripieno("library", "import", junk, status=2).stderr
    assert "Added 1 piece" in ripieno("library", "import", tmp_path / "all.zip").stderr
    assert [(f"library:{each['id']}", each["level"]) for each in own_pieces()] == [(source, None)]
    assert json.loads(ripieno("info", source, "--json").stdout)["title"] == "Für Zoë"


def test_a_kept_run_is_in_the_history_and_its_take_serves_again(song, tmp_path):
    take = write_take(tmp_path / "take.mid", perform(load_score(song).part(1).notes, lambda place: 0.3 + place / 4))
    words = "play", song, "--out", "none", "--no-browser", "--keep", "Zoë"
    assert "exactly one --human" in ripieno(*words, status=2).stderr
    assert "Kept for Zoë" in ripieno(*words, "--human", f"flute={take}").stderr
    [run] = json.loads(ripieno("history", "--json").stdout)["runs"]
    assert (run["player"], run["piece"], run["part"], run["right_percent"]) == ("Zoë", own_pieces()[0]["id"], 1, 100)
    again = ripieno("report", f"library:{run['piece']}", run["take"], "--part", 1, "-o", tmp_path / "a.html", "--csv")
    assert [(row["notes"], row["right_percent"]) for row in rows(again.stdout)] == [(16, 100)]


@pytest.mark.skipif(sys.platform != "linux", reason="runs the launcher of a Linux desktop")
def test_the_launcher_shows_a_running_desk_and_starts_no_second(live, tmp_path):
    (browser := tmp_path / "browser").write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/opened\n')
    browser.chmod(0o755)
    home = os.environ | {"HOME": str(tmp_path), "XDG_DATA_HOME": str(tmp_path), "BROWSER": str(browser)}
    ripieno("launcher", env=home)
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(tmp_path / "applications" / "ripieno.desktop")
    running = open_desk(live)
    subprocess.run(shlex.split(entry["Desktop Entry"]["Exec"]), env=home, check=True, timeout=60)
    assert (tmp_path / "opened").read_text().strip() == running.desk_url.partition("#")[0]


def test_each_systems_launcher_quotes_an_awkward_path():
    python, settings = "/Zoë's 100% $folder/python", {"RIPIENO_DATA": "/a b"}
    [batch] = launcher_files("win32", python, settings).values()
    assert '/min "/Zoë\'s 100%% $folder/python" -P' in batch and 'set "RIPIENO_DATA=/a b"\r\n' in batch
    about, script = launcher_files("darwin", python, settings).values()
    assert plistlib.loads(about.encode())["CFBundleExecutable"] == "Ripieno"
    assert shlex.split(script.splitlines()[1])[:3] == ["env", "RIPIENO_DATA=/a b", python]
    assert '"/Zoë\'s 100%% \\\\$folder/python"' in next(iter(launcher_files("linux", python, {}).values()))
