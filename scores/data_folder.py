"""Where Ripieno keeps what outlasts a run."""

import os
from pathlib import Path

from platformdirs import user_data_path


def data_folder() -> Path:
    """It may not exist yet."""
    return Path(os.environ.get("RIPIENO_DATA") or user_data_path("ripieno", appauthor=False))


def kept_score(folder: Path, piece_id: str) -> Path:
    """Where the library in this folder has a piece's file. The readers know a score by its content, not its suffix."""
    return folder / "pieces" / f"{piece_id}.score"
