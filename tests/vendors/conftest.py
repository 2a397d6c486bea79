import os

import pytest

from newsfactor.store.store import open_store


@pytest.fixture
def store(isolated_settings):
    with open_store(os.environ["NEWSFACTOR_DATABASE_URL"]) as opened:
        yield opened
