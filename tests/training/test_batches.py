import numpy as np
import pytest

from newsfactor.market.exposures import past_exposures, returns_of
from newsfactor.model.file import load_model
from newsfactor.news import reading
from newsfactor.news.terms.intensities import Features
from newsfactor.training import sample
from newsfactor.training.run import train
from tests.memory_source import PLAN


@pytest.mark.parametrize(("preset", "signs"), [("default", "clause"), ("paper", "none")])
def test_a_sample_read_in_batches_is_the_one_read_whole(dataset, preset, signs, monkeypatch):
    plan, features = (
        PLAN.model_copy(update={"preset": preset}),
        Features(signs=signs, half_lives=(3.0,), threshold=None),
    )
    whole = sample.draw_sample(dataset, plan)
    y, baseline = whole.intensities(features), whole.saved(features).baseline

    monkeypatch.setattr(reading, "BATCH_BYTES", 1_000_000)
    monkeypatch.setattr(sample, "_TERMS_AT_ONCE", 50)
    pieces = sample.draw_sample(dataset, plan)
    assert len(list(pieces.readings.terms[signs])) > 2
    assert pieces.wording.vocabulary.terms == whole.wording.vocabulary.terms
    assert np.array_equal(pieces.readings.mentions.article, whole.readings.mentions.article)
    np.testing.assert_allclose(pieces.intensities(features), y, atol=1e-9)
    np.testing.assert_allclose(pieces.saved(features).baseline.deviation, baseline.deviation, atol=1e-6)


def test_exposures_made_in_blocks_are_those_made_at_once(dataset, monkeypatch):
    returns = returns_of(
        dataset.prices, dataset.prices.closes.index, [stock.ticker for stock in dataset.stocks]
    )
    returns.close_to_close[200:300, 0] = np.nan
    monkeypatch.setattr(sample, "MANY_STOCK_DAYS", 0)
    for pieces, whole in zip(sample._compact_exposures(returns), past_exposures(returns), strict=True):
        np.testing.assert_allclose(pieces, whole, rtol=1e-6, atol=1e-9)


def test_the_economies_for_a_large_market_leave_the_model_all_but_the_same(dataset, model_file, monkeypatch):
    monkeypatch.setattr(sample, "MANY_STOCK_DAYS", 0)
    lean, exact = train(dataset, PLAN), load_model(model_file)
    assert lean.id != exact.id
    for name in ("W", "size", "size_baseline", "half_width", "slope"):
        np.testing.assert_allclose(lean.arrays[name], exact.arrays[name], atol=0.01, err_msg=name)
