import os

import pytest


@pytest.fixture
def database_url(isolated_settings):
    """SQLite alone, since nothing here depends on SQL."""
    return os.environ["NEWSFACTOR_DATABASE_URL"]
