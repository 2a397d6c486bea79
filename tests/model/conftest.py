import pytest

from newsfactor.model.file import load_model
from newsfactor.model.training import train
from tests.memory_source import PLAN, MemorySource, dataset_of


@pytest.fixture(scope="session")
def source(market):
    return MemorySource.from_folder(market)


@pytest.fixture(scope="session")
def dataset(source):
    return dataset_of(source)


@pytest.fixture(scope="session", params=["default", "paper"])
def trained(request, dataset, model_file):
    if request.param == "default":
        return load_model(model_file)
    return train(dataset, PLAN.model_copy(update={"preset": "paper"}))
