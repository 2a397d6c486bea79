"""Any order of pulls, spans, removals and renames gives the returns of a single pull."""

import shutil
import sys
from contextlib import suppress
from datetime import date
from itertools import count

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from newsfactor.market.calendar import find_gaps, trading_calendar
from newsfactor.market.records import Stock
from newsfactor.operations.data.kinds import Selection, remove
from newsfactor.operations.data.renaming import rename
from newsfactor.store.store import open_store
from newsfactor.vendors.source import SourceError
from tests.service import at
from tests.stand_ins.yahoo import Yahoo
from tests.wire import pulled

DAYS = trading_calendar().days(date(2024, 6, 3), date(2024, 7, 9))
SPLIT, DIVIDEND, RENAME, SPIN_OFF, REVERSE_SPLIT = 5, 8, 11, 15, 19
RETURNS = np.random.default_rng(0).normal(0, 0.02, len(DAYS))
FOLDERS = count()

spans = st.lists(st.integers(0, len(DAYS) - 1), min_size=2, max_size=2).map(sorted)
steps = st.tuples(st.sampled_from(["pull", "pull", "pull up to date", "remove", "rename", "wait"]), spans)


def plant(wire, kind):
    """The split and the dividend are filed under the old ticker. Massive tells of nothing but splits."""
    wire.bars, close = {"OLD": {}, "NEW": {}}, 100.0
    wire.splits = [("OLD", DAYS[SPLIT], 2), ("NEW", DAYS[REVERSE_SPLIT], 0.1)]
    wire.renames = [("OLD", "NEW", DAYS[RENAME])]
    for place, day in enumerate(DAYS):
        close /= {SPLIT: 2, REVERSE_SPLIT: 0.1}.get(place, 1)
        if place == DIVIDEND and kind != "massive":
            wire.dividends, close = [("OLD", day, close * 0.004)], close * 0.996
        if place == SPIN_OFF and kind != "massive":
            wire.bars["CHILD"] = {day: (close * 0.6, close * 0.61)}
            wire.spin_offs, close = [("NEW", "CHILD", day, 0.5)], close * 0.7
        opening, close = close * np.exp(RETURNS[place] / 3), close * np.exp(RETURNS[place])
        wire.bars["OLD" if place < RENAME else "NEW"][day] = opening, close


def returns(store):
    with store.reading() as db:
        panel = db.prices(DAYS[0], DAYS[-1])
    (ticker,) = panel.closes.columns if len(panel.closes.columns) else [None]
    return panel.close_to_close()[ticker].to_numpy() if ticker else np.full(len(DAYS), np.nan)


@pytest.mark.parametrize("kind", ["alpaca", "massive", "yfinance"])
@settings(max_examples=6, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(steps=st.lists(steps, min_size=2, max_size=6), today=st.integers(3, len(DAYS) - 1))
@example(steps=[("pull", [SPLIT, 24]), ("pull", [0, SPLIT - 1])], today=24)
@example(
    steps=[("pull", [0, 24]), ("remove", [SPLIT - 1, DIVIDEND]), ("pull", [SPLIT - 1, DIVIDEND])], today=24
)
@example(steps=[("pull", [0, SPLIT - 1]), ("wait", [0, 24]), ("pull", [SPLIT, 24])], today=SPLIT - 1)
def test_any_order_gives_the_planted_returns(
    wire, clock, empty_database, tmp_path, monkeypatch, kind, steps, today
):
    monkeypatch.setitem(sys.modules, "yfinance", Yahoo(wire))
    plant(wire, kind)

    def pull(first=None, last=None):
        clock.now = at(trading_calendar().next_day(DAYS[today]), 6)
        pulled(store, wire, kind, "prices", first, last, requests_per_minute=100_000)

    path = shutil.copy(empty_database, tmp_path / f"{next(FOLDERS)}.db")
    with open_store(f"sqlite:///{path}") as store:
        with store.writing() as db:
            db.put_stocks([Stock("OLD")])
        for step, (first, last) in steps:
            if step == "wait":
                today = max(today, last)
            elif step == "rename" and today >= RENAME:
                with store.writing() as db:
                    rename(db, "OLD", "NEW", DAYS[RENAME])
            elif step == "remove":
                with store.writing() as db:
                    remove(db, Selection("prices", DAYS[first], DAYS[last]))
            elif step.startswith("pull") and first <= today:
                # Yahoo sends nothing for a ticker that has been given up, which is a failed pull.
                with suppress(SourceError):
                    pull(DAYS[first], DAYS[last]) if step == "pull" else pull(DAYS[first])
            found = returns(store)
            np.testing.assert_allclose(found[~np.isnan(found)], RETURNS[~np.isnan(found)], atol=1e-9)

        # Then only the days that are still missing.
        today = len(DAYS) - 1
        with store.writing() as db:
            rename(db, "OLD", "NEW", DAYS[RENAME])
            stored = set(db.bars.series(["NEW"])["NEW"].days.tolist())
        for gap in find_gaps(DAYS, [day not in stored for day in DAYS]):
            pull(gap.first, gap.last)
        np.testing.assert_allclose(returns(store)[1:], RETURNS[1:], atol=1e-9)
        with store.reading() as db:
            assert db.bars.adjusted(None, DAYS[-1], DAYS[-1])["close"].item() == wire.bars["NEW"][DAYS[-1]][1]
