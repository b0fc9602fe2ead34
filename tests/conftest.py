import os

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests never touch the user's own cache of scores."""
    os.environ["RIPIENO_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session", autouse=True)
def built_in_sounds(tmp_path_factory):
    """Nor do they depend on the SoundFonts that this computer has, or fetch one from the internet."""
    os.environ["RIPIENO_SOUNDFONT"] = "built-in"
    os.environ["RIPIENO_DATA"] = str(tmp_path_factory.mktemp("data"))  # for fixtures that outlast a test
    os.environ["RIPIENO_SOUNDS_URL"] = "none"


@pytest.fixture(autouse=True)
def private_runtime(tmp_path_factory, monkeypatch):
    """Nor do they find an ensemble that the user, or another test, is running, or what it has kept."""
    monkeypatch.setenv("RIPIENO_DATA", str(tmp_path_factory.mktemp("data")))
    monkeypatch.setenv("RIPIENO_RUNTIME", str(tmp_path_factory.mktemp("run")))
