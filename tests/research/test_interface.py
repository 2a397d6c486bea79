import pickle
import subprocess
import sys
import warnings
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import newsfactor as nf
from newsfactor.market.panel import first_open_day
from newsfactor.report.text_table import TextTable
from newsfactor.research.display import as_html

pytestmark = pytest.mark.filterwarnings("ignore::newsfactor.NewsfactorWarning")

DAY = "2024-11-04"


def python(code):
    subprocess.run([sys.executable, "-c", code], check=True)


def test_importing_the_package_or_its_commands_loads_nothing_heavy():
    python(
        "import sys, newsfactor, newsfactor.cli.main; newsfactor.InputError;"
        "assert not {'numpy', 'pandas', 'pydantic', 'sqlalchemy'} & set(sys.modules)"
    )


def test_backtest_is_the_function_whatever_else_is_imported():
    python(
        "from newsfactor.backtest.walk_forward import Fold; import newsfactor as nf; function = nf.backtest;"
        "import newsfactor.backtest.study; from newsfactor.backtest import verdict; from newsfactor import *;"
        "assert callable(function) and nf.backtest is function is backtest and dir(nf) == sorted(nf.__all__)"
    )


def test_nothing_is_written_but_what_is_asked_for(model, news, prices, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model.forecast(DAY, news, prices)
    nf.backtest(model, news, prices, start="2024-12-02").to_html("report.html")
    model.save("model.npz")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.npz", "report.html"]
    assert model.id in (tmp_path / "report.html").read_text()
    assert nf.load("model.npz").id == pickle.loads(pickle.dumps(model)).id == model.id


def test_nothing_from_after_the_cutoff_changes_a_forecast(model, frames, prices):
    news = frames.news[frames.news["published"].between("2024-10", "2024-11-12")]
    published = pd.to_datetime(news["published"], utc=True)
    known = news[published < f"{DAY}T14:25Z"]
    earlier = model.forecast(DAY, known, frames.prices[frames.prices["date"] < DAY])
    pd.testing.assert_frame_equal(earlier, model.forecast(DAY, news, prices))
    assert earlier["predicted_close"].notna().all()


def test_frames_may_be_indexed_and_typed_as_pandas_users_have_them(model, frames, prices):
    news = frames.news[frames.news["published"].between("2024-10-21", "2024-11-06")]
    times = pd.to_datetime(news["published"], utc=True).dt.tz_convert("Asia/Tokyo").rename(None)
    headlines = pd.DataFrame({"Headline": news["title"]}).set_index(times)
    long = frames.prices.astype({"date": "datetime64[ns]"}).set_index(["date", "ticker"])
    before = headlines.copy()
    for day in (date(2024, 11, 4), pd.Timestamp("2024-11-05 01:00Z"), np.datetime64(DAY)):
        assert model.forecast(day, ["Oil rises"]).attrs["date"] == DAY
    pd.testing.assert_frame_equal(model.forecast(DAY, headlines, long), model.forecast(DAY, news, prices))
    pd.testing.assert_frame_equal(headlines, before)


def test_a_frame_without_times_is_that_morning(model):
    titles = pd.Series(model.stocks["name"].iloc[:3].to_numpy() + " shares jump", name="title")
    from_list = model.forecast(DAY, list(titles))
    assert from_list["own_news"].sum() == 3
    for news in (titles, titles.to_frame(), [{"title": title, "published": pd.NaT} for title in titles]):
        pd.testing.assert_frame_equal(model.forecast(DAY, news), from_list)


def test_an_undated_row_of_a_history_is_set_aside_with_a_warning_at_the_callers_line(model):
    frame = pd.DataFrame({"published": [f"{DAY} 07:00", None], "title": ["Oil rises", "Oil falls"]})
    with warnings.catch_warnings(record=True, action="always") as caught:
        forecast = model.forecast(DAY, frame)
    messages = {each.message.code: str(each.message) for each in caught}
    assert forecast.attrs["articles"] == 1
    assert "nf.News(frame, day=...)" in messages["rows_set_aside"]
    assert messages["synthetic_model"] == forecast.attrs["warnings"]["synthetic_model"]
    assert {each.filename for each in caught} == {__file__}


def test_options_settle_what_a_frame_leaves_open():
    frame = pd.DataFrame({"at": ["03/04/2024 11:00"], "lead": ["Oil rises"]})
    with pytest.raises(nf.InputError, match=r"nf\.News\(frame, columns=\{'title': 'NAME'\}\)"):
        nf.News(frame)
    columns = {"title": "lead", "published": "at"}
    with pytest.raises(nf.InputError, match=r"nf\.News\(frame, date_order="):
        nf.News(frame, columns=columns)
    table = nf.News(frame, columns=columns, date_order="dmy", timezone="UTC").table
    assert table["published"].tolist() == [pd.Timestamp("2024-04-03 11:00Z")]


def test_a_day_that_has_not_closed_gives_no_price():
    coming = first_open_day(datetime.now(UTC) + timedelta(hours=1))
    table = nf.Prices(pd.DataFrame({"date": [DAY, str(coming)], "close": 10.0}), ticker="ACME").table
    assert table["day"].tolist() == [pd.Timestamp(DAY)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m, n, p: m.forecast("2024-11-03", n), "next trading day is 2024-11-04"),
        (lambda m, n, p: m.forecast("soon", n), "day must be a date"),
        (lambda m, n, p: m.forecast(pd.NaT, n), "day must be a date"),
        (lambda m, n, p: m.forecast(DAY, "Oil rises"), "a list of texts, not str"),
        (lambda m, n, p: m.forecast(DAY, [object()]), "must hold texts"),
        (lambda m, n, p: m.forecast(DAY, []), "no articles for 2024-11-04"),
        (lambda m, n, p: m.forecast(DAY, n, "prices.csv"), "must be a pandas DataFrame, not str"),
        (lambda m, n, p: m.save("no/such/model.npz"), "does not exist"),
        (lambda m, n, p: m.adapt(None), "no stocks to adapt"),
        (lambda m, n, p: nf.train(p, n), "must be a pandas DataFrame, not News"),
        (lambda m, n, p: nf.train(n, p, train="2023"), "pair of days"),
        (lambda m, n, p: nf.train(n, p, train=(DAY, "2023-01-01")), "before it begins"),
        (lambda m, n, p: nf.train(n, p, train=("2024-12-01", "2024-12-31")), "too little data"),
        (lambda m, n, p: nf.train(n, p, preset="best"), "'default' or 'paper'"),
        (lambda m, n, p: nf.train(n, p, factors=0), "from 1 to 200"),
        (lambda m, n, p: nf.train(n, p, cutoff="10:00"), "cutoff='10:00' is after the open"),
        (lambda m, n, p: nf.train(n, p, unbounded=True), "unbounded=True .* preset='paper'"),
        (lambda m, n, p: nf.train(n, None), "no prices are stored$"),
        (lambda m, n, p: nf.backtest(n, n, p), "model must be a Model"),
        (lambda m, n, p: nf.backtest(m, n, None), "needs prices"),
        (
            lambda m, n, p: nf.backtest(m, n, p, start=DAY, end="2024-08-01"),
            "start='2024-11-04' is after end=",
        ),
        (lambda m, n, p: nf.backtest(m, n, p, cost_bps=np.nan), "cost_bps must be"),
        (lambda m, n, p: nf.backtest(m, n, p, retrain_every=5), "needs walk_forward"),
    ],
)
def test_a_mistake_is_named_in_pythons_terms(model, news, prices, call, words):
    with pytest.raises(nf.InputError, match=words) as error:
        call(model, news, prices)
    assert not any(mark in str(error.value) for mark in ("‹", "--", "`newsfactor "))


def test_a_missing_model_file_is_named():
    with pytest.raises(nf.ModelFileError, match="curent"):
        nf.load("curent")


def test_walking_forward_finds_the_prior_or_asks_for_it(model, frames, news, prices, tmp_path):
    spans = {"train": ("2024-07-01", "2024-09-30"), "validate": ("2024-10-01", "2024-10-31")}
    with pytest.warns(nf.NewsfactorWarning, match="its prior's 10 factors, not 4"):
        follower = nf.train(news, prices, frames.stocks, **spans, prior=model, factors=4)
    follower.save(tmp_path / "follower.npz")
    with pytest.raises(nf.InputError, match=f"{model.id}; give that as prior="):
        nf.backtest(tmp_path / "follower.npz", news, prices, walk_forward="sliding")
    result = nf.backtest(follower, news, prices, start="2024-11-01", walk_forward="sliding")
    assert len(result.to_dict()["walk_forward"]["folds"]) == 1
    assert result.forecasts["own_news"].sum() > 0


def test_the_tables_of_a_result_agree_with_its_figures(result):
    figures = result.to_dict()
    assert result.forecasts.index.names == ["date", "ticker"]
    assert len(result.forecasts) == figures["days"] * figures["stocks"]
    for horizon in ("close_to_close", "open_to_close"):
        assert result.summary.loc[("rank_ic", horizon)].to_dict() == figures["rank_ic"][horizon]
        assert (
            result.summary.loc[("always_up", horizon)].to_dict() == figures["accuracy"]["always_up"][horizon]
        )
    net = result.summary.loc[("daily_return_net", "long_short"), "value"]
    assert result.returns["long_short_net"].mean() == pytest.approx(net)


def test_jupyter_shows_tables_in_which_text_stays_text(model, result):
    for shown in (model, result):
        for text in (shown._repr_html_(), repr(shown)):
            assert all(words in text for words in ("SYNTHETIC", "Always up", "Open to close"))
        assert "<table" in shown._repr_html_()
    stocks = nf.Stocks(pd.DataFrame({"ticker": ["ACME"], "name": ["Acme <1>"]}))
    assert "Acme &lt;1&gt;" in stocks._repr_html_()
    table = TextTable("<i>", ["<i>"], [["<i>"]], "<i>")
    assert as_html(["<i>", table]).count("&lt;i&gt;") == 5
