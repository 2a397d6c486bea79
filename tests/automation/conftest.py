import pytest

from newsfactor.store.store import open_store
from tests.service import Clock
from tests.wire import vendor


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def wire(monkeypatch, clock, isolated_settings):
    with vendor(monkeypatch, clock) as stand_in:
        yield stand_in


@pytest.fixture
def store(database_url):
    with open_store(database_url) as opened:
        yield opened
