import numpy as np
import pandas as pd
import pytest

import newsfactor as nf
from newsfactor.model.file import save_model

pytestmark = pytest.mark.filterwarnings("ignore::newsfactor.NewsfactorWarning")

MOVES = ["overnight", "open_to_close", "next_1_day", "next_5_days", "next_20_days"]


def test_the_planted_news_moves_stocks_on_its_day_and_the_json_agrees(result):
    events, document = result.events, result.to_dict()["events"]
    assert list(events)[:7] == ["count", *MOVES, "sign"] and list(events.index) == list(document)
    for name, sign in {"shares up": 1, "shares down": -1}.items():
        row = events.loc[name]
        assert row["sign"] == sign == np.sign(row["overnight_low"]) == np.sign(row["overnight_high"])
        assert row["next_20_days_count"] < row["next_1_day_count"] <= row["count"] == document[name]["count"]
        assert row["next_5_days_low"] == document[name]["next_5_days"]["low"]
    assert "shares down" in repr(result)


def test_the_counts_are_those_of_what_the_model_reads(model, frames, prices):
    name = frames.stocks["name"][0]
    told = [f"{name} stock is up 40% this year", f"{name} shares jump 6% premarket"]
    extra = pd.DataFrame(
        {"published": ["2024-12-03T07:00:00-05:00", "2024-12-04T07:00:00-05:00"], "title": told}
    )
    news = nf.News(pd.concat([frames.news[frames.news["published"] > "2024-12"], extra]))
    read = model.read(news).drop_duplicates(["date", "ticker", "event"])
    counts = nf.backtest(model, news, prices).events["count"]
    assert counts.to_dict() == read["event"].value_counts().to_dict()
    assert counts["shares up by a stated percentage"] == 1


def test_an_event_counts_once_a_stock_and_morning_if_the_model_reads_events(
    trained, frames, prices, tmp_path
):
    name = frames.stocks["name"][0]
    told = {
        "2024-11-29T07:00:00-05:00": f"{name} upgraded to buy",
        "2024-12-02T17:00:00-05:00": f"{name} upgraded to buy",
        "2024-12-03T07:00:00-05:00": f"Broker upgrades {name} to outperform",
        "2024-12-04T07:00:00-05:00": f"{name} upgraded to overweight",
    }
    recent = frames.news[frames.news["published"] > "2024-10"]
    news = pd.concat([recent, pd.DataFrame({"published": list(told), "title": list(told.values())})])
    save_model(trained, tmp_path / "model.npz")
    result = nf.backtest(tmp_path / "model.npz", news, prices, start="2024-12-02", end="2024-12-10")

    if trained.metadata.preset == "paper":
        assert result.events.empty and set(MOVES) < set(result.events)
        assert result.to_dict()["events"] is None and "reads no events" in repr(result)
    else:
        # Later prices were given, but the period ends five trading days after the first upgrade.
        counts = result.events.loc["upgrade", ["count", "next_5_days_count", "next_20_days_count"]]
        assert list(counts) == [2, 1, 0]
