import os

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests never touch the user's own cache of scores."""
    os.environ["RIPIENO_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def private_runtime(tmp_path_factory, monkeypatch):
    """Nor do they find an ensemble that the user, or another test, is running."""
    monkeypatch.setenv("RIPIENO_RUNTIME", str(tmp_path_factory.mktemp("run")))
