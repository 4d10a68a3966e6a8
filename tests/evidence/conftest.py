import pytest

from spacectl.errors import warn
from tests.evidence.probe import write_probe


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warn.cache_clear()


@pytest.fixture
def probe(desk):
    return write_probe()
