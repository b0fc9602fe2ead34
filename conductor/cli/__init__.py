"""The `ripieno` command. Only the module of the command that is asked for is imported, so it starts quickly."""

import io
import os
import sys
from importlib import import_module

from scores.errors import InputError, warnings_told
from scores.files import is_disk_full, why_not_written

COMMANDS = {
    "Play": {
        "demo": "Hear a short concert. Needs no device and no file.",
        "desk": "Open the page, where it was left. Plain `ripieno` does the same.",
        "play": "Play a score live, with one process for each part.",
        "join": "Take a seat from another computer.",
        "agents": "Run agents for a host on another computer.",
    },
    "While it plays": {
        "status": "Show the running ensemble.",
        "seat": "Give a seat to a human, or back to its agent.",
        "control": "Pause, go to a bar, loop, or change tempo, key or mix.",
    },
    "Scores": {
        "info": "List a score's parts, bars, tempo and ornaments.",
        "convert": "Write a score as extended MIDI.",
    },
    "Kept on this computer": {
        "library": "List or add pieces, and export or import everything.",
        "history": "List the runs that were kept.",
        "launcher": "Put an icon on the desktop that opens the desk.",
    },
    "Takes": {
        "render": "Play a score, with or without takes, into a file.",
        "follow": "Follow one take through a score.",
        "rehearse": "Learn a player's interpretation from takes.",
        "report": "Tell how a take went, bar by bar.",
        "groove": "Give a pattern the feel of a take.",
        "transcribe": "Write a take down as MusicXML.",
        "dynamics": "Split a recording's loudness into dynamics and articulation.",
    },
    "Devices": {
        "doctor": "Check sound, microphone, MIDI, latency, sound bank and network.",
        "devices": "List MIDI ports and audio devices.",
        "sounds": "Show which instrument sounds are in use, or download better ones.",
        "tune": "Show a tuner and a level meter, and give an A.",
        "latency": "Measure the round trip from loudspeaker to microphone.",
    },
}


def main() -> None:
    _prepare_process()
    try:
        with warnings_told(_tell):
            _dispatch(sys.argv[1:])
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        if is_disk_full(error):
            _refuse(f"{error.filename or 'the output, or a working file'}: {why_not_written(error)}")
        if error.filename is None:
            raise
        _refuse(f"{error.filename}: cannot be used ({error.strerror}). Check its name and folder.")
    except KeyboardInterrupt:
        sys.exit(130)


def _tell(text: str) -> None:
    from conductor.runtime.console import tell

    tell(f"ripieno: {text}")


def _refuse(reason: str) -> None:
    _tell(reason)
    sys.exit(2)


def _prepare_process() -> None:
    # Our arrays are small: a pool of BLAS threads in each of many processes only costs time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Into a pipe or a file Windows writes its old code page, in which most names are lost. Children inherit our choice.
    encoding = "utf-8" if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ else None
    if encoding:
        os.environ["PYTHONIOENCODING"] = f"{encoding}:replace"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=encoding, errors="replace")  # a title in any script must print in any locale


def _dispatch(words: list[str]) -> None:
    if words[:1] in (["--help"], ["-h"], ["help"]):
        print(_overview())
        return
    if words == ["--version"]:
        from importlib.metadata import version

        print(f"ripieno {version('ripieno')}")
        return
    name, *arguments = words if words and not words[0].startswith("-") else ["desk", *words]
    names = [command for group in COMMANDS.values() for command in group]
    if name not in names:
        raise InputError(f"there is no command {name!r}. Choose one of: {', '.join(names)}.")

    if name in COMMANDS["Play"] and not {"-h", "--help"} & set(arguments):
        from conductor.runtime.launch import warm_up

        warm_up()  # the children's imports load on another core while ours do
    import typer

    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    command = import_module(f"conductor.cli.commands.{name}").command
    # `control transpose -2` has a value that looks like an option.
    settings = {"help_option_names": ["-h", "--help"], "ignore_unknown_options": name == "control"}
    app.command(context_settings=settings)(command)
    app(arguments, prog_name=f"ripieno {name}")


def _overview() -> str:
    lines = ["Usage: ripieno COMMAND [OPTIONS]", "", "A virtual orchestra that follows you."]
    for heading, group in COMMANDS.items():
        lines += ["", f"{heading}:", *(f"  {name:12}{summary}" for name, summary in group.items())]
    return "\n".join([*lines, "", "`ripieno COMMAND --help` tells more."])
