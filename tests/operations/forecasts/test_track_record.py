from datetime import date, timedelta

import numpy as np
import pytest

from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.market.records import Price
from newsfactor.operations.data.renaming import rename
from newsfactor.operations.forecasts.track_record import track_record
from newsfactor.scoring.scores import BothHorizons
from newsfactor.store.forecast_records import ForecastRecord
from newsfactor.store.store import open_store
from tests.stored_prices import put_prices

DAYS = trading_calendar().days(date(2024, 3, 1), date(2024, 3, 13))
# Each day's log return, of which half comes after the open.
MOVES = {"A": 0.01, "B": -0.01, "C": 0.01, "D": 0.03}
SIZES = {
    "expected_move": 0.02,
    "open_to_close_expected_move": 0.005,
    "log_return_low": -0.02,
    "log_return_high": 0.02,
}


@pytest.fixture
def db(migrated, tmp_path):
    with open_store(f"sqlite:///{tmp_path}/newsfactor.db") as store, store.writing() as db:
        db.models.put("model", b"", {}, trading_calendar().open(DAYS[0]))
        yield db


def record(db, members, after_open=0.5):
    """`members` gives each day's members beyond those of schema 0001."""
    for day, more in zip(DAYS[1:], members, strict=True):
        rows = [
            {"ticker": t, "log_return": m, "open_to_close_log_return": m} | more for t, m in MOVES.items()
        ]
        cutoff = trading_calendar().cutoff(day, Window())
        db.forecasts.add(
            ForecastRecord(day, 1, "model", cutoff - timedelta(minutes=1), cutoff, {"predictions": rows}),
            b"",
            {},
        )
    put_prices(
        db,
        [
            Price(day, ticker, float(np.exp(move * (number - after_open))), float(np.exp(move * number)))
            for number, day in enumerate(DAYS)
            for ticker, move in MOVES.items()
        ],
    )
    return track_record(db, date.min, date.max, None)


def test_intervals_and_expected_moves_are_scored_where_forecasts_have_them(db):
    found = record(db, [{}] * 2 + [SIZES] * 6)
    coverage, realised = found["interval_coverage"]["close_to_close"], found["realised_over_expected_move"]
    assert (found["days"], found["warnings"]) == (8, [])
    assert (coverage.low, coverage.value, coverage.high) == (0.75, 0.75, 0.75)
    assert realised["close_to_close"].value == pytest.approx(np.sqrt(3) / 2)
    assert realised["open_to_close"].value == pytest.approx(np.sqrt(3))


def test_forecasts_of_schema_0001_have_no_such_scores(db):
    found = record(db, [{}] * 8)
    assert found["interval_coverage"] == {"close_to_close": None}
    assert found["quotes"] is None
    assert found["realised_over_expected_move"] == BothHorizons(None, None)


def test_stale_opens_give_a_warning_and_no_open_to_close_figure(db):
    found = record(db, [SIZES] * 8, after_open=1)
    assert found["accuracy"]["model"]["close_to_close"].value == 1
    assert found["accuracy"]["model"]["open_to_close"] is found["rank_ic"]["open_to_close"] is None
    assert {day["open_to_close"] for day in found["daily"]} == {None}
    assert [warning["code"] for warning in found["warnings"]] == ["stale_opens"]


NO_CALL = SIZES | {"open_to_close_log_return": 0.0, "open_to_close_direction": "down"}


def test_with_no_open_to_close_call_only_always_up_and_the_size_are_scored_there(db):
    found = record(db, [NO_CALL] * 8)
    accuracy = {name: scores["open_to_close"] for name, scores in found["accuracy"].items()}
    assert accuracy["model"] is accuracy["gain_over_always_up"] is found["rank_ic"]["open_to_close"] is None
    assert accuracy["always_up"].value == 0.75
    assert found["realised_over_expected_move"]["open_to_close"].value == pytest.approx(np.sqrt(3))
    assert [day["open_to_close"] for day in found["daily"]] == [None] * 8


def test_days_with_no_open_to_close_call_do_not_count_against_those_with_one(db):
    found = record(db, [NO_CALL] * 3 + [SIZES] * 5)
    assert found["accuracy"]["model"]["open_to_close"].value == 1
    assert [bool(day["open_to_close"]) for day in found["daily"]] == [False] * 3 + [True] * 5


def test_the_record_is_the_same_after_a_rename_and_a_reuse_of_the_ticker(db):
    before = record(db, [SIZES] * 8)
    rename(db, "A", "Z")
    assert track_record(db, date.min, date.max, None) == before
    rename(db, "B", "A")
    assert track_record(db, date.min, date.max, None) == before
