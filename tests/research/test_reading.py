"""`read` and `explain`, and which of a forecast's warnings a notebook sees."""

import pandas as pd
import pytest

import newsfactor as nf

DAY = "2026-10-08"
HEADLINES = ["Morgan Stanley downgrades Nvidia", "Stock futures fall 1%", "Apple is up 40% this year"]


@pytest.fixture(scope="module")
def current():
    return nf.load("current")


def test_an_event_is_dated_by_the_first_morning_that_could_know_it(current):
    times = pd.to_datetime(["2026-10-08 09:24", "2026-10-09 09:25"]).tz_localize("America/New_York")
    events = current.read(pd.DataFrame({"published": times, "title": [HEADLINES[0], "Nike beats estimates"]}))
    assert list(events) == ["published", "date", "ticker", "event", "sign", "title"]
    assert events[["date", "ticker", "event", "sign"]].to_numpy().tolist() == [
        [pd.Timestamp("2026-10-08"), "NVDA", "downgrade", -1],
        [pd.Timestamp("2026-10-12"), "NKE", "results beat estimates", 1],
    ]


def test_plain_texts_are_read_without_a_date(current):
    events = current.read(HEADLINES)
    assert events["title"].tolist() == HEADLINES[:1] and events["date"].isna().all()
    assert current.read([]).dtypes.equals(events.dtypes)


def test_a_date_with_no_time_counts_in_a_list_as_in_a_frame(current):
    rows = [{"title": HEADLINES[0], "published": "2026-10-08"}]
    for news in (rows, pd.DataFrame(rows)):
        with pytest.warns(nf.NewsfactorWarning, match="a date but no time"):
            assert current.read(news)["date"].tolist() == [pd.Timestamp("2026-10-09")]


def test_an_explanation_adds_up_and_lasting_facts_are_not_issued_as_warnings(current):
    with pytest.warns(nf.NewsfactorWarning) as issued:
        forecast = current.forecast(DAY, HEADLINES)
        explanation = current.explain(DAY, "nvda", HEADLINES)
    assert {each.message.code for each in issued} == {"thin_morning"}
    assert "no_open_to_close_skill" in forecast.attrs["warnings"].keys() & set(forecast.attrs["notes"])

    assert explanation["title"].tolist()[:2] == HEADLINES[:2]
    for parts in (explanation, pd.DataFrame(explanation.attrs["terms"])):
        assert parts["log_return"].sum() == pytest.approx(forecast.loc["NVDA", "log_return"])
    with pytest.raises(nf.NewsfactorError, match="no stock NOSUCH"):
        current.explain(DAY, "NOSUCH", HEADLINES)
