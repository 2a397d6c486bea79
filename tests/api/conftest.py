import os

import pytest

from tests.service import MONDAY, Clock, activated, morning, serving


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture(scope="session")
def articles(market):
    return morning(market, MONDAY)


@pytest.fixture
def model(request, model_file, isolated_settings):
    """The active model: on both kinds of database if the test asks for `database_url`, else on SQLite."""
    if "database_url" in request.fixturenames:
        request.getfixturevalue("database_url")
    return activated(os.environ["NEWSFACTOR_DATABASE_URL"], model_file)


@pytest.fixture
def api(model, clock):
    with serving(clock) as client:
        yield client
