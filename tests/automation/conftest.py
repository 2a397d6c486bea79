from contextlib import ExitStack

import pytest

from newsfactor.automation.duties import open_duties
from newsfactor.model.file import load_model
from newsfactor.operations.models.registry import register
from newsfactor.settings import Configuration, Settings
from tests.automation.attending import SECRET
from tests.wire import stories


@pytest.fixture
def configuration(wire):
    source = {"kind": "alpaca", "url": wire.url, "only": "news"}
    return Configuration(sources=[source], webhooks=[{"url": f"{wire.url}/hooks/token", "secret": SECRET}])


@pytest.fixture
def start(wire, store, clock, configuration, model_file):
    """Starts a replica."""
    register(store, load_model(model_file), activate=True)
    wire.stories = stories(5)
    with ExitStack() as stack:
        yield lambda chosen=configuration: stack.enter_context(open_duties(Settings(), chosen, clock))
