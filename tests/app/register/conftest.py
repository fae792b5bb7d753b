import tempfile

import pytest


@pytest.fixture
def lab(examples, monkeypatch):
    """The laboratory file. Its runs leave no note for another test's queue."""
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("METROBENCH_RUNNING", folder)
        yield examples / "laboratory.toml"
