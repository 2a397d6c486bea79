"""The job that adapts the serving model again, and the age of a model's stock list."""

from datetime import date, timedelta

import pytest

from newsfactor.automation import retraining
from newsfactor.automation.duties import open_duties
from newsfactor.market.records import Price, Stock
from newsfactor.model.caveats import about_model
from newsfactor.model.file import load_model
from newsfactor.operations.models.registry import register, resolve_model, shipped_model
from newsfactor.settings import Configuration, Settings
from newsfactor.training.adapting import dated_list
from tests.service import MONDAY, TUESDAY, at, variant_of
from tests.stored_prices import put_prices

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
NEWCO = Stock("NEWCO", "Newco Inc")


@pytest.fixture
def model(store, model_file):
    model = load_model(model_file)
    with store.writing() as db:
        db.put_stocks(model.stocks())
    add_prices(store, date(2024, 9, 6))
    register(store, model, activate=True)
    return model


@pytest.fixture
def evening(model, clock):
    """Attends to the job at 17:00 of a day."""
    with open_duties(Settings(), Configuration(schedule={"adapt": True}), clock) as duties:

        def attend(day, hour=17):
            clock.now = at(day, hour)
            return duties.attend(*duties.jobs)

        yield attend


@pytest.fixture
def in_process(store, monkeypatch):
    """What is put in the list happens while the model is being adapted."""
    meanwhile = []

    def run(task, settings, arguments, deadline, clock):
        adapted = task(store, *arguments)
        while meanwhile:
            meanwhile.pop()()
        return adapted

    monkeypatch.setattr(retraining, "in_background", run)
    return meanwhile


def add_prices(store, day, ticker="SYN01"):
    with store.writing() as db:
        put_prices(db, [Price(day, ticker, 10, 11)])


def add_stock(store, stock=NEWCO):
    with store.writing() as db:
        db.put_stocks([stock])


def is_stale(model, day):
    return "stale_stocks" in {caveat.code for caveat in about_model(model.metadata, day)}


@on_sqlite
def test_a_new_list_is_adapted_to_but_not_near_the_cutoff(store, model, evening):
    assert "up to date" in evening(MONDAY).detail
    add_stock(store)
    assert evening(TUESDAY, 9) is evening(TUESDAY, 10) is None
    assert "list has changed" in evening(TUESDAY, 11).detail
    assert set(resolve_model(store, None).tickers) == {*model.tickers, "NEWCO"}
    assert "up to date" in evening(TUESDAY).detail


@on_sqlite
def test_each_month_starts_from_the_chosen_model_until_a_roll_back(store, model, evening, in_process, cli):
    served = []
    for day in (date(2024, 10, 1), date(2024, 11, 1)):
        add_prices(store, day)
        assert "new month" in evening(day).detail
        served.append(resolve_model(store, None))
        assert (served[-1].metadata.adapted_from, served[-1].metadata.stocks_as_of) == (model.id, day)
    add_prices(store, date(2024, 11, 4), "SYN02")
    assert "had none" in evening(date(2024, 11, 4)).detail

    assert "will not adapt it" in cli("models", "activate", model.id).err
    # As the HTTP route does it.
    register(store, served[0], activate=True)
    add_prices(store, date(2024, 12, 2))
    add_stock(store)
    assert "put back by hand" in evening(date(2024, 12, 2)).detail
    assert resolve_model(store, None).id == served[0].id
    cli("adapt", "--activate")
    assert "up to date" in evening(date(2024, 12, 3)).detail


@on_sqlite
def test_what_happens_while_it_adapts_is_respected(store, model, evening, in_process, clock):
    add_stock(store)
    in_process.append(lambda: setattr(clock, "now", at(TUESDAY, 9, 24)))
    assert "too near the cutoff" in evening(MONDAY).detail
    assert resolve_model(store, None).id == model.id

    in_process.append(lambda: register(store, variant_of(model), activate=True))
    assert "activated meanwhile" in evening(TUESDAY).detail
    # It was chosen with this list in view.
    assert "up to date" in evening(TUESDAY + timedelta(days=1)).detail
    assert resolve_model(store, None).id == variant_of(model).id


@on_sqlite
def test_a_list_keeps_its_age_until_it_is_renewed_or_confirmed(store, model, cli):
    def is_stale_after(day, *command):
        add_prices(store, day)
        cli(*command)
        return is_stale(resolve_model(store, None), day)

    adapt = ("adapt", "--model", model.id, "--activate")
    assert is_stale_after(date(2025, 9, 2), *adapt)
    assert not is_stale_after(date(2025, 9, 3), "models", "confirm-stocks")
    assert not is_stale_after(date(2025, 9, 4), *adapt)
    add_stock(store)
    add_stock(store, Stock("OTHER"))
    assert not is_stale_after(date(2025, 10, 1), *adapt)
    assert resolve_model(store, None).metadata.dated_list.as_of == date(2025, 10, 1)
    assert is_stale_after(date(2026, 10, 5), *adapt)


def test_a_few_more_stocks_do_not_make_an_old_list_new():
    current, today = shipped_model("current"), date(2030, 1, 2)
    dates = [
        dated_list([*current.stocks(), *(Stock(f"NEW{n}") for n in range(added))], [current], today).as_of
        for added in (3, 20)
    ]
    assert dates == [current.metadata.stocks_as_of, today]
