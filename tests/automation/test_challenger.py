import os
from datetime import date, timedelta

import pytest

from newsfactor.automation.duties import open_duties
from newsfactor.model.file import load_model
from newsfactor.model.model import Model
from newsfactor.operations.models.adapting import adapt_and_register
from newsfactor.operations.models.challenger import Comparison, is_better
from newsfactor.operations.models.registry import note_activation, register, resolve_model
from newsfactor.scoring.intervals import Estimate
from newsfactor.settings import Configuration, Settings
from newsfactor.store.store import open_store
from tests.service import at

SATURDAY = date(2025, 1, 4)


@pytest.fixture
def store(stored_market, isolated_settings):
    with open_store(os.environ["NEWSFACTOR_DATABASE_URL"]) as opened:
        yield opened


@pytest.fixture
def backwards(store, model_file):
    """A serving model that reads news of markets and sectors the wrong way round."""
    model = load_model(model_file)
    reversed_weights = {name: -model.arrays[name] for name in ("W", "W_open_to_close", "market_reports")}
    model = Model(dict(model.arrays) | reversed_weights)
    register(store, model, activate=True)
    return model


def test_a_better_challenger_waits_for_leave_to_serve(store, backwards, cli, monkeypatch):
    cli("remove", "prices", "--ticker", "SYN07", "--to", "2024-11-25", "--yes")
    printed = cli("retrain").out
    assert "It is better, but was not promoted" in printed
    assert all(words in printed for words in ("2024-12-03:2024-12-31", "Open to close", "always up"))
    assert resolve_model(store, None).id == backwards.id
    challenger = resolve_model(store, printed.split()[1])
    assert challenger.metadata.seen_until == challenger.metadata.stocks_as_of == date(2024, 12, 2)
    assert challenger.tickers == backwards.tickers
    assert backwards.id in [prior.id for prior in challenger.metadata.priors]
    assert challenger.metadata.dated_list.as_of == backwards.metadata.stocks_as_of

    # The same days train no second challenger, and cannot undo a roll-back.
    monkeypatch.setattr("newsfactor.operations.models.challenger.train_on_stored", None)
    assert cli("retrain").out == printed
    assert "now serves" in cli("retrain", "--promote").out
    assert resolve_model(store, None).id == challenger.id
    cli("models", "activate", backwards.id)
    assert "one challenger only" in cli("retrain", "--promote", check=False).err
    cli("remove", "prices", "--from", "2024-12-31", "--yes")
    assert "one challenger only" in cli("retrain", check=False).err


def test_the_monthly_job_promotes_a_better_one_and_keeps_clear_of_mornings(store, backwards, wire, clock):
    source = {"kind": "alpaca", "url": wire.url}
    configuration = Configuration(sources=[source], retraining={"promote": True})
    clock.now = at(SATURDAY, 11)
    with open_duties(Settings(), configuration, clock) as duties:
        job = duties.jobs[-1]
        assert duties.attend(job).state == "skipped"
        monday = SATURDAY + timedelta(days=2)
        for clock.now in (at(monday, 3), at(monday, 9), at(monday, 15)):
            assert duties.attend(job) is None
        clock.now = at(monday, 17)
        assert "now serves" in duties.attend(job).detail
    assert resolve_model(store, None).id != backwards.id


def test_a_model_that_the_schedule_adapted_defends_without_the_prices_of_the_test(
    store, backwards, model_file, cli, monkeypatch
):
    sound, priors = load_model(model_file), []
    adapted = adapt_and_register(store, sound, activate=True)
    register(store, sound, activate=False)
    with store.writing() as db:
        note_activation(db, adapted.id, chosen=sound.id)
    # A real challenger has more days to learn from, and may well win. This one is sure to be worse.
    monkeypatch.setattr(
        "newsfactor.operations.models.challenger.train_on_stored",
        lambda store, request, *_: priors.append(request.prior) or backwards,
    )
    assert "not shown to be better" in cli("retrain", "--promote").out
    assert [prior.metadata.stocks_as_of for prior in priors] == [date(2024, 12, 2)]
    assert resolve_model(store, None).id == adapted.id


def test_days_that_the_serving_model_has_seen_are_no_test(store, backwards, cli):
    cli("adapt", "--model", backwards.id, "--activate")
    assert "has seen the days to 2024-12-31" in cli("retrain", check=False).err


def comparison(low, high, accuracy=0.55):
    serving, challenger = Estimate(0.55, 0.5, 0.6), Estimate(accuracy, 0.5, 0.6)
    return Comparison(serving, challenger, serving, Estimate((low + high) / 2, low, high))


def test_what_counts_as_better():
    gain, unclear, loss = comparison(0.01, 0.05), comparison(-0.01, 0.05), comparison(-0.05, -0.01)
    assert is_better(gain, unclear) and is_better(gain, None)
    assert not is_better(unclear, gain)
    assert not is_better(gain, loss)
    assert not is_better(comparison(0.0001, 0.0003), gain)
    assert not is_better(comparison(0.01, 0.05, accuracy=0.54), gain)
