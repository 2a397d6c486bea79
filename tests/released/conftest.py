import gzip
from datetime import date

import pytest

from tests.service import at, serving


@pytest.fixture
def api(request, tmp_path, clock):
    """The service on a copy of the test module's `DATABASE`, after the close of its last day."""
    (tmp_path / "newsfactor.db").write_bytes(gzip.decompress(request.module.DATABASE.read_bytes()))
    clock.now = at(date(2024, 12, 31), 17)
    with serving(clock) as client:
        yield client
