"""How `status`, `seat` and `control` find an ensemble: each one registers in a private folder of its own."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import BaseModel

from shared_state.bus.address import Address, BusError
from shared_state.bus.wire import PROTOCOL

FILE_NAME = "card.json"
PREFIX = "ensemble-"


class Registration(BaseModel):
    version: int = PROTOCOL
    pid: int
    address: Address
    page: str | None = None
    guest: bool = False
    """This is a guest's hub. The host is another process, perhaps on another computer."""


@contextmanager
def private_folder() -> Iterator[Path]:
    """A folder for one run. Its name holds the process's id, so that it can be removed if that is killed."""
    root = _root()
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=f"{PREFIX}{os.getpid()}-", dir=root))
    except OSError as error:
        raise BusError(f"{root}: cannot be used ({error.strerror}). Set RIPIENO_RUNTIME to another folder.") from error
    try:
        if not _is_ours(root):
            raise BusError(f"{root}: belongs to another user. Set RIPIENO_RUNTIME to a folder of your own.")
        _clear_away_killed(root)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def register(address: Address, page: str | None, guest: bool = False) -> None:
    scratch = address.folder / f"new-{FILE_NAME}"
    scratch.write_text(
        Registration(pid=os.getpid(), address=address, page=page, guest=guest).model_dump_json(), encoding="utf-8"
    )
    scratch.replace(address.folder / FILE_NAME)


def running() -> list[Registration]:
    """Hosts before guests, and the newest first."""
    found = []
    _clear_away_killed(_root())
    for folder in _root().glob(f"{PREFIX}[0-9]*-*"):
        try:
            if not (_is_ours(folder) and _is_running(folder)):
                continue
            found.append(((folder / FILE_NAME).stat().st_mtime, read_registration(folder / FILE_NAME)))
        except (OSError, ValueError):  # it is just starting or ending
            continue
    return [each for _, each in sorted(found, key=lambda pair: (pair[1].guest, -pair[0]))]


def find(pid: int | None = None) -> Registration:
    registrations = running()
    if not registrations:
        raise BusError("no ensemble is running. Start one with `ripieno play SCORE`.")
    for each in registrations:
        if pid in (None, each.pid):
            return each
    raise BusError(f"there is no ensemble {pid}. Choose one of: {', '.join(str(each.pid) for each in registrations)}.")


def read_registration(path: Path) -> Registration:
    fields = json.loads(path.read_text(encoding="utf-8"))
    if fields.get("version") != PROTOCOL:
        raise BusError("an ensemble of another version of Ripieno is running. Use that version, or end it first.")
    return Registration.model_validate(fields)


def _root() -> Path:
    user = f"-{os.getuid()}" if hasattr(os, "getuid") else ""  # on Windows each user has a temporary folder
    return Path(os.environ.get("RIPIENO_RUNTIME") or Path(tempfile.gettempdir(), f"ripieno{user}")).absolute()


def _clear_away_killed(root: Path) -> None:
    """Their folders may hold a pupil's last run."""
    for folder in root.glob(f"{PREFIX}[0-9]*-*"):
        with suppress(OSError, ValueError):
            if _is_ours(folder) and not _is_running(folder):
                shutil.rmtree(folder, ignore_errors=True)


def _is_ours(folder: Path) -> bool:
    return not hasattr(os, "getuid") or folder.lstat().st_uid in (os.getuid(), 0)


def _is_running(folder: Path) -> bool:
    import psutil

    try:
        process = psutil.Process(int(folder.name.split("-")[1]))
        reused = process.create_time() > folder.stat().st_mtime + 60  # a minute's slack for a clock that was set
        return process.status() != psutil.STATUS_ZOMBIE and not reused
    except psutil.Error:
        return False
