import pytest

from tests.importing import Importer


@pytest.fixture
def importer(cli, tmp_path):
    return Importer(cli, tmp_path / "files")
