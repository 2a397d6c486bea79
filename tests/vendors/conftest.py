import os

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
def store(isolated_settings):
    with open_store(os.environ["NEWSFACTOR_DATABASE_URL"]) as opened:
        yield opened
