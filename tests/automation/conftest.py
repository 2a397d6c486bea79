import pytest

from newsfactor.store.store import open_store


@pytest.fixture
def store(database_url):
    with open_store(database_url) as opened:
        yield opened
