"""Everything in one file, and on another computer."""

import hashlib
import json
import sqlite3
import zipfile
from contextlib import closing, suppress
from pathlib import Path
from random import Random

import pytest

from practice.store import pieces, pupils, runs
from practice.store.archive import export_all, import_all
from practice.store.database import FILE_NAME, Store
from scores.errors import InputError
from tests.support.history import files_in, play_song

EXPORT_1 = Path(__file__).parents[2] / "fixtures" / "export-1.zip"


def rewritten(folder, change):
    """The sample export with other contents, and checksums that agree with them."""
    contents = {name: zipfile.ZipFile(EXPORT_1).read(name) for name in zipfile.ZipFile(EXPORT_1).namelist()}
    manifest = json.loads(contents.pop("manifest.json"))
    change(contents, manifest)
    manifest["files"] = {name: hashlib.sha256(data).hexdigest() for name, data in contents.items()}
    with zipfile.ZipFile(path := folder / "changed.zip", "w") as archive:
        for name, data in (contents | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, data)
    return path


def test_another_computer_gets_everything_and_keeps_its_own(tmp_path):
    here, there, path = Store(), Store(tmp_path / "there"), tmp_path / "all.zip"
    run = play_song(here, tmp_path)
    pieces.rename_piece(here, run.piece.id, "Für Anna")
    here.set(secret="stays")
    pupils.pupil_named(there, "Ben")
    export_all(here, path)
    assert import_all(there, path) == (1, 1, 1)
    [copy] = runs.all_runs(there)
    assert (copy.title, copy.date, runs.report_of(there, copy.id)) == (
        "Für Anna",
        run.date,
        runs.report_of(here, run.id),
    )
    assert files_in(there.folder / "runs") == files_in(here.folder / "runs")
    assert pupils.pupil_at(there, "phone of Anna").id == run.pupil and there.setting("secret") is None
    assert import_all(there, path) == (0, 0, 0)
    assert import_all(there, EXPORT_1) == (0, 1, 1)


def test_damage_anywhere_is_refused_and_changes_nothing(tmp_path):
    store, path, whole, chance = Store(), tmp_path / "damaged.zip", EXPORT_1.read_bytes(), Random(0)
    play_song(store, tmp_path)
    before, refused = files_in(store.folder), 0
    flipped = [whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :] for at in chance.sample(range(len(whole)), 30)]
    flipped += [whole[:at] + b"\xff" + whole[at + 1 :] for at in range(len(whole) - 500, len(whole), 13)]
    for data in [b"", b"PK", whole[:-30], whole[: len(whole) // 2], *flipped]:
        path.write_bytes(data)
        with suppress(InputError):
            import_all(spare := Store(tmp_path / f"spare-{chance.random()}"), path)
            assert len(files_in(spare.folder / "runs")) == 3  # the byte was one that means nothing
            continue
        with pytest.raises(InputError, match=r"damaged\.zip: "):
            import_all(store, path)
        refused += 1
    assert refused > 30 and files_in(store.folder) == before


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("CREATE TRIGGER odd AFTER INSERT ON pupils BEGIN DELETE FROM runs; END", "damaged"),
        ("PRAGMA ignore_check_constraints = 1; UPDATE pieces SET id = '../../out'", "damaged"),
        ("UPDATE pieces SET setup = '[1]'", "damaged"),
        ("DELETE FROM pupils", "damaged"),
        ("PRAGMA user_version = 99", "newer Ripieno"),
    ],
)
def test_a_database_that_is_not_as_we_write_it_is_refused(tmp_path, statement, complaint):
    def change(contents, _manifest):
        (path := tmp_path / FILE_NAME).write_bytes(contents[FILE_NAME])
        with closing(sqlite3.connect(path)) as database:
            database.executescript(statement)
        contents[FILE_NAME] = path.read_bytes()

    with pytest.raises(InputError, match=complaint):
        import_all(Store(), rewritten(tmp_path, change))
    assert not files_in(Store().folder)


def test_only_the_files_that_the_database_names_are_unpacked(tmp_path):
    store = Store(tmp_path / "data")
    import_all(
        store, rewritten(tmp_path, lambda contents, _: contents.update({"../out": b"x", "certificates/a": b"x"}))
    )
    assert {name.partition("/")[0] for name in files_in(store.folder)} == {FILE_NAME, "pieces", "runs"}
    assert not (tmp_path / "out").exists()
    with pytest.raises(InputError, match="newer Ripieno"):
        import_all(store, rewritten(tmp_path, lambda _, manifest: manifest.update(version=2)))
