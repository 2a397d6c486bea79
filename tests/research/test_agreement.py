"""Frames give what the command line gives from the same rows."""

import json

import numpy as np
import pandas as pd
import pytest

import newsfactor as nf

pytestmark = pytest.mark.filterwarnings("ignore::newsfactor.NewsfactorWarning")

DAY = "2024-11-04"
SPANS = {"train": ("2024-01-01", "2024-06-30"), "validate": ("2024-07-01", "2024-08-15")}
SPAN_FLAGS = [text for name, ends in SPANS.items() for text in (f"--{name}", ":".join(ends))]


@pytest.fixture
def untidy(frames, cli, migrated, tmp_path):
    """Shuffled rows with copies, a revision, tags and a former member; imported too."""
    news = frames.news[frames.news["published"] > "2023-11"].iloc[::4].assign(url="", tickers="")
    story = {"url": "https://wire.example/1", "tickers": "SYN02"}
    extra = [
        story | {"published": f"{DAY}T07:00:00-05:00", "title": "Maker beats estimates"},
        story | {"published": f"{DAY}T08:00:00-05:00", "title": "CORRECTED-Maker misses estimates"},
    ]
    news = pd.concat([news, news.iloc[::7], pd.DataFrame(extra)]).sample(frac=1, random_state=0)
    stocks, left_out = frames.stocks.iloc[:12], frames.stocks["ticker"].iloc[12:]
    stocks = stocks.assign(until=np.where(stocks["ticker"] == "SYN05", "2024-10-01", ""))
    prices = frames.prices[~frames.prices["ticker"].isin(left_out)]
    given = type(frames)(news, prices.sample(frac=1, random_state=0), stocks)
    for kind, frame in given._asdict().items():
        frame.to_csv(tmp_path / f"{kind}.csv", index=False)
        cli("import", kind, tmp_path / f"{kind}.csv")
    return given


def predicted(cli, *arguments):
    document = json.loads(cli("predict", "--date", DAY, "--format", "json", *arguments).out)
    return document, pd.DataFrame(document["predictions"]).set_index("ticker")


def assert_same(ours, theirs):
    numbers = ours.select_dtypes(float).columns
    types = dict.fromkeys(numbers, float) | {"open_to_close_direction": "str", "earnings": "str"}
    pd.testing.assert_frame_equal(ours, theirs.astype(types), rtol=1e-12, atol=1e-15)


def test_every_step_gives_the_numbers_of_the_command_line(untidy, cli):
    news, prices, stocks = nf.News(untidy.news), untidy.prices, untidy.stocks
    model = nf.train(news, prices, stocks, **SPANS)
    assert f"model {model.id}" in cli("train", *SPAN_FLAGS, "--activate").out

    document, theirs = predicted(cli)
    ours = model.forecast(DAY, news, prices, stocks)
    assert_same(ours, theirs)
    assert ours.attrs["articles"] == document["articles"]["used"]
    # Only a service is asked for the coming morning, so only it warns of a past one.
    assert [*ours.attrs["warnings"], "stale_forecast"] == [
        warning["code"] for warning in document["warnings"]
    ]
    assert ours.loc["SYN02", "own_news"] > 0
    assert "not_listed" in ours.loc["SYN05", "flags"]

    result = nf.backtest(model, news, prices, stocks, start="2024-09-03", cost_bps=2, top_k=4)
    printed = cli("backtest", "--from", "2024-09-03", "--cost-bps", 2, "--top-k", 4, "--format", "json")
    assert result.to_dict() == json.loads(printed.out)
    assert_same(result.forecasts.loc[DAY], theirs.drop("SYN05"))

    adapted = model.adapt(prices, stocks, end="2024-08-30")
    assert f"model {adapted.id}" in cli("adapt", "--to", "2024-08-30").out

    follower = nf.train(news, prices, stocks, **SPANS, prior=model, refit=True, cutoff="09:00")
    printed = cli("train", *SPAN_FLAGS, "--prior", model.id, "--refit", "--cutoff", "09:00")
    assert f"model {follower.id}" in printed.out
    assert len({model.id, adapted.id, follower.id}) == 3


def test_a_list_of_texts_is_read_as_a_posted_morning(cli, migrated, tmp_path):
    texts = [
        "Stock futures fall 1.2% before jobs data",
        "Apple beats estimates\nThe maker of phones raised its outlook.",
        "Stock futures  fall 1.2% before jobs data",
        {"title": "Boeing cuts its outlook", "published": f"{DAY}T07:10:00-05:00", "tickers": ["BA"]},
    ]
    (tmp_path / "morning.json").write_text(json.dumps(texts))
    ours = nf.load("current").forecast(DAY, texts)
    assert_same(ours, predicted(cli, tmp_path / "morning.json")[1])
    assert ours.attrs["articles"] == 3
    assert ours.loc["AAPL", "log_return"] > ours.loc["BA", "log_return"]
