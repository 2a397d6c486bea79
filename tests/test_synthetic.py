import shlex
from datetime import date

import numpy as np
import pandas as pd
import pytest

from newsfactor.errors import InputError
from newsfactor.news.text.lexicon import FALLING, RISING
from newsfactor.synthetic import FILES, write_market


def returns(folder):
    """Stocks × days, overnight and from the open to the close."""
    prices = np.log(pd.read_csv(folder / "prices.csv").pivot(index="date", columns="ticker"))
    return (prices["open"] - prices["close"].shift())[1:].T.values, (prices["close"] - prices["open"])[
        1:
    ].T.values


def test_half_of_the_planted_move_comes_on_each_horizon_and_none_at_signal_zero(market, tmp_path):
    with np.load(market / "planted.npz") as planted:
        expected = planted["U"] @ planted["W"] @ planted["Y"]
    assert not write_market(tmp_path, signal=0).W.any()
    assert (tmp_path / "news.csv").read_bytes() == (market / "news.csv").read_bytes()
    for folder, share in [(market, 0.5), (tmp_path, 0)]:
        for moves in returns(folder):
            assert np.vdot(expected, moves) / np.vdot(expected, expected) == pytest.approx(share, abs=0.05)


def test_quotes_are_near_the_open_and_reports_come_before_large_moves(market):
    prices, quotes, earnings = (
        pd.read_csv(market / f"{name}.csv") for name in ("prices", "quotes", "earnings")
    )
    quoted = quotes.assign(date=quotes["time"].str[:10]).merge(prices)
    assert len(quoted) == len(quotes) == pytest.approx(len(prices), rel=0.05)
    assert np.log(quoted["price"] / quoted["open"]).std() == pytest.approx(0.003, abs=0.001)
    prices["size"] = np.log(prices["close"]).groupby(prices["ticker"]).diff().abs()
    reported = earnings[earnings["when"] == "before_open"].merge(prices)
    assert len(earnings) == 40 * 9 and reported["size"].mean() > 2 * prices["size"].mean()


def test_bursts_show_in_both_plain_and_signed_counts(tmp_path):
    planted = write_market(tmp_path, days=120)
    news = pd.read_csv(tmp_path / "news.csv")
    words = news["title"].str.lower().str.split()
    news = news.assign(day=news["published"].str[:10], subject=words.str[0])
    news["tone"] = words.str[1].isin(RISING).astype(int) - words.str[1].isin(FALLING)
    tones = news.groupby(["day", "subject"])["tone"].sum()
    bursts = np.argwhere(planted.Y)
    assert len(bursts) > 50
    for term, day in bursts:
        assert tones[str(planted.days[day]), planted.terms[term]] * np.sign(planted.W[:, term].sum()) >= 8
    assert (tones.abs() >= 8).sum() == len(bursts)
    assert news["published"].str[11:16].between("04:00", "09:00").all()
    assert not news.duplicated(["day", "title"]).any()


def test_a_seed_gives_the_same_files_and_they_say_that_they_are_synthetic(tmp_path):
    for name, seed in [("a", 1), ("b", 1), ("c", 2)]:
        planted = write_market(tmp_path / name, stocks=1, terms=2, days=3, seed=seed)
    a, b, c = ([(tmp_path / name / file).read_bytes() for file in FILES[2:]] for name in "abc")
    assert a == b and all(one != other for one, other in zip(a, c, strict=True))
    assert planted.days == (date(2024, 12, 27), date(2024, 12, 30), date(2024, 12, 31))
    assert pd.read_csv(tmp_path / "c" / "stocks.csv")["sector"].str.startswith("Synthetic").all()
    with np.load(tmp_path / "c" / "planted.npz") as saved:
        np.testing.assert_array_equal(saved["W"], planted.W)


def test_it_overwrites_an_earlier_simulation_but_never_a_users_files(tmp_path):
    (tmp_path / "prices.csv").write_text("mine")
    with pytest.raises(InputError, match="not from a simulation"):
        write_market(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("prices.csv", "mine")]
    for days in (3, 2):
        write_market(tmp_path / "new", stocks=1, days=days)
    assert len(pd.read_csv(tmp_path / "new" / "prices.csv")) == 3


@pytest.mark.parametrize("option", ["--stocks=0", "--days=99999", "--terms=1", "--signal=nan", "--signal=-1"])
def test_an_impossible_size_is_named(cli, tmp_path, option):
    outcome = cli("simulate", tmp_path / "out", option, check=False)
    assert outcome.status == 1 and f"{option[2:].partition('=')[0]} must be from" in outcome.err
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("no_search")
def test_the_printed_commands_work(cli, tmp_path, monkeypatch):
    printed = cli("simulate", tmp_path / "my market", "--stocks=8", "--terms=40", "--articles-per-day=40").out
    (_, setting), *commands = (shlex.split(line) for line in printed.splitlines() if line.startswith("  "))
    monkeypatch.setenv(*setting.split("=", 1))
    outcomes = [cli(*command[1:]) for command in commands]
    assert "SYN8" in outcomes[-1].out and "synthetic" in outcomes[-1].err
    assert (tmp_path / "my market" / "synthetic.db").exists()
