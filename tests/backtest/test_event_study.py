import numpy as np
import pandas as pd
import pytest

from newsfactor.backtest.event_study import DAYS_AFTER, WINDOWS, MeanMove, study_events
from tests.backtest.made_up import NAN, frame, market_of, noise, prices_of


def events_at(closes, days, stocks, event="upgrade", sign=1):
    rows = {"date": closes.index[days], "ticker": closes.columns[stocks], "event": event, "sign": sign}
    return pd.DataFrame(rows).drop_duplicates()


def slow_moves(events, beta, opens, closes, window):
    overall, daytime = np.log(closes).diff(), np.log(closes / opens)
    returns = {"overnight": overall - daytime, "open_to_close": daytime}.get(window, overall)
    average, moves = returns.mean(axis=1), []
    for date, ticker in zip(events["date"], events["ticker"], strict=True):
        length = DAYS_AFTER.get(window, 1)
        days = closes.index[closes.index > date][:length] if window in DAYS_AFTER else [date]
        move = sum(returns.at[day, ticker] - beta.at[date, ticker] * average[day] for day in days)
        if len(days) == length and not np.isnan(move):
            moves.append(move)
    return moves


def test_means_and_counts_are_those_of_a_loop_over_the_events():
    random = np.random.default_rng(0)
    opens, closes = prices_of(noise(random, 80, 30), noise(random, 80, 30))
    closes.iloc[40, :5] = opens.iloc[20, 5:10] = NAN
    beta = frame(random.uniform(0.5, 1.5, closes.shape))
    events = events_at(closes, random.integers(80, size=200), random.integers(30, size=200))

    found = study_events(events, beta, market_of(opens, closes, first=10))["upgrade"]
    tested = events[events["date"] >= closes.index[10]]
    assert found.count == len(tested)
    for window in WINDOWS:
        expected = slow_moves(tested, beta, opens, closes, window)
        assert (found.moves[window].count, found.moves[window].value) == (
            len(expected),
            pytest.approx(np.mean(expected)),
        )


def test_a_planted_effect_shows_in_its_own_windows_and_keeps_its_sign():
    random = np.random.default_rng(1)
    gaps, daytime = (noise(random, 200, 1, 0.02) + random.normal(0, 0.001, (200, 300)) for _ in range(2))
    days, stocks = np.arange(10, 160, 2), np.arange(75)
    gaps[days, stocks] -= 0.03
    daytime[days, stocks] += 0.01
    daytime[days + 3, stocks] -= 0.02
    opens, closes = prices_of(gaps, daytime)

    events = events_at(closes, days, stocks, "downgrade", -1)
    found = study_events(events, closes * 0 + 1, market_of(opens, closes))["downgrade"]
    assert (found.count, found.sign) == (75, -1)
    planted = [-0.03, 0.01, 0, -0.02, -0.02]
    assert [found.moves[window].value for window in WINDOWS] == pytest.approx(planted, abs=0.003)
    assert found.moves["overnight"].high < 0 < found.moves["open_to_close"].low


def test_intervals_hold_when_events_bunch_and_their_windows_overlap():
    """One sector has the event on 60 mornings in a row."""
    random, held = np.random.default_rng(2), []
    opens, closes = prices_of(*np.zeros((2, 90, 20)))
    events = events_at(closes, np.repeat(np.arange(1, 61), 6), np.tile(np.arange(6), 60))
    for _ in range(30):
        gaps, daytime = moves = random.normal(0, 0.002, (2, 90, 20))
        moves[:, :, :6] += random.normal(0, 0.01, (2, 90, 1))
        closes.iloc[:] = np.exp(np.cumsum(gaps + daytime, axis=0))
        opens.iloc[:] = closes / np.exp(daytime)
        found = study_events(events, closes * 0 + 1, market_of(opens, closes))["upgrade"]
        held.append([move.low < 0 < move.high for move in found.moves.values()])
    assert np.mean(held, axis=0).min() >= 0.8 and np.mean(held) < 1


def test_few_mornings_get_no_interval_and_no_window_passes_the_last_day():
    random = np.random.default_rng(3)
    opens, closes = prices_of(noise(random, 30, 20), noise(random, 30, 20))
    events = events_at(closes, [20] * 10 + [29], np.arange(11))
    moves = study_events(events, closes * 0 + 1, market_of(opens, closes))["upgrade"].moves
    assert [move.count for move in moves.values()] == [11, 11, 10, 10, 0]
    assert {move.low for move in moves.values()} == {None} and moves["next_20_days"] == MeanMove(0)
