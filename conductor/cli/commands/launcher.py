"""`ripieno launcher`: an icon that opens the desk, so that a teacher needs no terminal."""

import os
import plistlib
import re
import shlex
import sys
from pathlib import Path

from platformdirs import user_data_path, user_desktop_path

from conductor.runtime.console import tell
from scores.errors import InputError
from scores.files import replacing, why_not_written

ICON = Path(__file__).parents[2] / "web" / "static" / "icon.svg"
_CARRIED = ("RIPIENO_DATA", "RIPIENO_SOUNDFONT", "RIPIENO_PAGE_PORT")  # a desktop does not read a shell's settings


def command() -> None:
    """Put Ripieno on the desktop. It opens the desk, and Quit on the desk ends it."""
    settings = {name: os.environ[name] for name in _CARRIED if os.environ.get(name)}
    if "RIPIENO_DATA" in settings:
        settings["RIPIENO_DATA"] = str(Path(settings["RIPIENO_DATA"]).absolute())
    for path, text in launcher_files(sys.platform, sys.executable, settings).items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path}: {why_not_written(error)}") from error
        with replacing(path) as scratch:
            scratch.write_bytes(text.encode(errors="surrogateescape"))
            scratch.chmod(0o755)
        tell(f"Wrote {path}.")
    tell("Make it again if you move or reinstall Ripieno.")


def launcher_files(system: str, python: str, settings: dict[str, str]) -> dict[Path, str]:
    words, desktop = [python, "-P", "-m", "conductor", "desk", "--reuse"], user_desktop_path()
    if system == "win32":
        return {desktop / "Ripieno.cmd": _batch_file(words, settings)}
    words = ["env", *(f"{name}={value}" for name, value in settings.items()), *words] if settings else words
    if system == "darwin":
        about = {"CFBundleName": "Ripieno", "CFBundleExecutable": "Ripieno", "CFBundlePackageType": "APPL"}
        about |= {
            "CFBundleIdentifier": "org.ripieno.launcher",
            "NSMicrophoneUsageDescription": "To follow your playing.",
        }
        contents = desktop / "Ripieno.app" / "Contents"
        return {
            contents / "Info.plist": plistlib.dumps(about | {"LSUIElement": True}).decode(),
            contents / "MacOS" / "Ripieno": f"#!/bin/sh\n{shlex.join(words)} >/dev/null 2>&1 &\n",
        }
    folders = [user_data_path() / "applications", *([desktop] if desktop.is_dir() and desktop != Path.home() else [])]
    return {folder / "ripieno.desktop": _desktop_entry(words) for folder in folders}


def _batch_file(words: list[str], settings: dict[str, str]) -> str:
    """The code page comes first, since the rest may have accents. The window opens minimised."""
    lines = ["@echo off", "chcp 65001 >nul", *(f'set "{name}={value}"' for name, value in settings.items())]
    lines.append(f'start "Ripieno" /min "{words[0]}" {" ".join(words[1:])}')
    return "".join(line.replace("%", "%%") + "\r\n" for line in lines)


def _desktop_entry(words: list[str]) -> str:
    """The Desktop Entry Specification escapes an argument twice: within its quotes, and then as a value."""
    quoted = " ".join('"' + re.sub(r'(["`$\\])', r"\\\1", word).replace("%", "%%") + '"' for word in words)
    fields = {"Type": "Application", "Name": "Ripieno", "Comment": "An orchestra that follows you", "Exec": quoted}
    fields |= {"Icon": str(ICON), "Terminal": "false", "Categories": "AudioVideo;Audio;Music;"}
    values = {name: value.replace("\\", "\\\\").replace("\n", "\\n") for name, value in fields.items()}
    return "[Desktop Entry]\n" + "".join(f"{name}={value}\n" for name, value in values.items())
