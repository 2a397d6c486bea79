"""What vendors tell of splits, dividends, spin-offs and takeovers, and what the status then says."""

from datetime import date

import numpy as np
import pytest

from newsfactor.dataset.known_at_cutoff import standing_of
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import Price, Stock
from newsfactor.operations.status.notices import notice_caveats
from tests.service import FRIDAY, MONDAY, TUESDAY, at
from tests.stand_ins.vendors import SPLITS, Answer
from tests.stored_prices import put_prices
from tests.wire import on_sqlite, pulled, steady_bars

pytestmark = on_sqlite
FIRST, EARLIER, MONTHS_LATER = date(2024, 8, 19), date(2024, 8, 28), date(2024, 11, 20)


@pytest.fixture
def wire(wire, store):
    wire.bars = {ticker: steady_bars(FIRST, date(2024, 11, 29)) for ticker in ("ACME", "BOLT")}
    with store.writing() as db:
        db.put_stocks([Stock("ACME", "Acme Corp"), Stock("BOLT")])
    return wire


@pytest.fixture
def pull(wire, store, clock):
    def at_time(now=None, kind="alpaca", first=None):
        clock.now = now or clock.now
        return pulled(store, wire, kind, "prices", first, requests_per_minute=100_000)

    return at_time


def scale_from(wire, day, factor):
    bars = wire.bars["ACME"]
    bars |= {each: (bar[0] * factor, bar[1] * factor) for each, bar in bars.items() if each >= day}


def cease(wire, day):
    """Gives the bars that it would have had."""
    bars = wire.bars["ACME"]
    return {each: bars.pop(each) for each in list(bars) if each >= day}


def standing(store, day):
    """ACME's previous close, whether it is listed, and whether it is flagged."""
    with store.reading() as db:
        prices = db.prices(trading_calendar().previous_day(day), day)
        found = standing_of(prices, db.stocks(), db.corporate_actions(day, day), [day], ["ACME"])
    return tuple(values.item() for values in found)


def assert_steady(store, last, ticker="ACME"):
    with store.reading() as db:
        series = db.bars.series([ticker])[ticker]
    assert series.days.tolist() == trading_calendar().days(FIRST, last)
    np.testing.assert_allclose(np.diff(np.log(series.closes)), np.log(1.001), atol=1e-7)


def problems(store):
    with store.reading() as db:
        return {caveat.code: caveat.message for caveat in notice_caveats(db)}


@pytest.mark.parametrize("kind", ["alpaca", "massive"])
def test_a_split_is_known_by_its_morning_and_withdrawn_if_it_is_put_off(wire, store, pull, kind):
    close = wire.bars["ACME"][FRIDAY][1]
    wire.put_off = [("ACME", MONDAY, 10, at(MONDAY, 7))]
    pull(at(MONDAY, 6), kind, FIRST)
    assert standing(store, MONDAY) == (pytest.approx(close / 10), True, True)
    pull(at(MONDAY, 8), kind)
    assert standing(store, MONDAY) == (close, True, False)


def test_a_split_that_prices_bore_out_survives_a_reply_that_lacks_it(wire, store, pull):
    scale_from(wire, EARLIER, 0.5)
    for wire.splits in ([("ACME", EARLIER, 3)], [("ACME", EARLIER, 2)], []):
        pull()
    assert_steady(store, FRIDAY)


def test_massive_without_its_list_of_splits_gives_adjusted_bars(wire, store, pull):
    scale_from(wire, EARLIER, 0.5)
    wire.splits = [("ACME", EARLIER, 2)]
    wire.fault = lambda request, answer: (
        Answer(403, {"status": "NOT_AUTHORIZED"}) if request.path == SPLITS else None
    )
    pull(None, "massive", FIRST)
    assert_steady(store, FRIDAY)


@pytest.mark.parametrize("new_shares_from", [FRIDAY, MONDAY, None])
def test_a_spin_off_is_flagged_and_adjusted(wire, store, pull, new_shares_from):
    close = wire.bars["ACME"][FRIDAY][1]
    scale_from(wire, MONDAY, 0.16)
    wire.bars["ACME"][MONDAY] = (close * 0.16, wire.bars["ACME"][MONDAY][1])
    wire.spin_offs = [("ACME", "CHILD", MONDAY, 2)]
    if new_shares_from:
        wire.bars["CHILD"] = dict.fromkeys((new_shares_from, MONDAY), (close * 0.42, close * 0.42))
    pull(at(MONDAY, 6))
    expected = close * 0.16 if new_shares_from == FRIDAY else np.nan
    assert standing(store, MONDAY) == (pytest.approx(expected, nan_ok=True), True, True)
    pull(at(TUESDAY, 6))
    assert_steady(store, MONDAY)
    assert not problems(store)
    # A backtest of that morning knows the worth only if the morning did.
    assert standing(store, MONDAY) == (pytest.approx(expected, nan_ok=True), True, True)


DATED = {"symbol": "ACME", "ex_date": str(EARLIER)}


@pytest.mark.parametrize(
    ("records", "factor"),
    [
        ([("stock_dividend", {"rate": 0.05})], 1 / 1.05),
        ([("stock_dividend", {"rate": 1.05})], 1 / 1.05),
        ([("stock_dividend", {"rate": 1}), *[("forward_split", {"new_rate": 2, "old_rate": 1})] * 2], 0.5),
        ([("cash_dividend", {"rate": 1})] * 2, 1 - 1 / (100 * 1.001**6)),
        (
            [("cash_dividend", {"rate": 1, "special": special}) for special in (True, False)],
            1 - 2 / (100 * 1.001**6),
        ),
    ],
)
def test_an_action_counts_once_however_it_is_worded(wire, store, pull, records, factor):
    scale_from(wire, EARLIER, factor)
    wire.records = [(kind, DATED | terms) for kind, terms in records]
    pull()
    assert_steady(store, FRIDAY)


@pytest.mark.parametrize(
    "record",
    [
        ("cash_dividend", {"symbol": "ACME", "rate": 1, "process_date": str(EARLIER)}),
        ("cash_dividend", DATED | {"rate": None}),
        ("cash_dividend", DATED | {"rate": 500}),
        ("forward_split", DATED | {"new_rate": 2, "old_rate": 0}),
        ("forward_split", DATED | {"new_rate": 2, "old_rate": 1}),
    ],
)
def test_an_action_that_cannot_be_right_is_set_aside_until_the_vendor_mends_it(wire, store, pull, record):
    wire.records = [record]
    assert "action_set_aside" in str(pull().caveats)
    assert_steady(store, FRIDAY)
    assert str(EARLIER) in problems(store)["action_set_aside"]
    wire.records = []
    pull()
    assert not problems(store)


def test_another_source_does_not_clear_an_action_that_was_set_aside(wire, store, pull):
    wire.records = [("cash_dividend", DATED | {"rate": None})]
    pull()
    pull(None, "massive", FIRST)
    assert "(from alpaca)" in problems(store)["action_set_aside"]


def test_a_suspected_split_stays_until_it_is_mended_or_dismissed(wire, store, pull, cli):
    scale_from(wire, EARLIER, 0.1)
    pull()
    assert "newsfactor dismiss ACME" in problems(store)["suspected_split"]
    wire.splits = [("ACME", EARLIER, 10)]
    pull()
    assert not problems(store)
    scale_from(wire, FRIDAY, 0.1)
    pull()
    assert "dismiss ACME" in " ".join(cli("status").out.split())
    assert "nothing to dismiss" in cli("dismiss", "BOLT").out and "--all" in cli("dismiss", check=False).err
    assert "dismissed: ACME went from" in cli("dismiss", "acme").out
    pull()
    assert not problems(store)


def test_a_rename_that_is_skipped_stays_until_it_is_made(wire, store, pull, cli):
    wire.renames = [("ACME", "APEX", EARLIER)]
    pull()
    assert f"rename ACME APEX --date {EARLIER}" in problems(store)["rename_skipped"]
    cli("rename", "ACME", "APEX", "--date", EARLIER)
    assert not problems(store)


def test_a_rename_by_hand_weeks_late_leaves_no_hole_and_no_retirement(wire, store, pull, cli):
    wire.bars["APEX"] = cease(wire, EARLIER)
    pull(at(EARLIER, 6), "massive", FIRST)
    pull(at(FRIDAY, 6), "massive")
    assert "newsfactor rename ACME NEW" in problems(store)["no_prices"]
    pull(at(date(2024, 9, 17), 6), "massive")
    assert list(problems(store)) == ["retired"]
    cli("rename", "ACME", "APEX")
    pull(None, "massive")
    assert_steady(store, date(2024, 9, 16), "APEX")
    with store.reading() as db:
        assert not problems(store) and db.stocks()[0] == Stock("APEX", "Acme Corp")


@pytest.mark.parametrize("is_told", [True, False])
@pytest.mark.parametrize("pulled_meanwhile", [True, False])
def test_a_fund_that_takes_a_bought_companys_ticker_is_not_taken_for_it(
    wire, store, pull, importer, is_told, pulled_meanwhile
):
    # It trades at the very level that the company left.
    wire.bars["ACME"] |= {day: bar for day, bar in cease(wire, MONDAY).items() if day >= date(2024, 11, 11)}
    wire.takeovers = [("ACME", MONDAY)] * is_told
    pull(at(FRIDAY, 6))
    if pulled_meanwhile:
        pull(at(MONDAY, 6) if is_told else at(date(2024, 9, 24), 6))
        assert not standing(store, MONDAY)[1] and list(problems(store)) == ["retired"]
    pull(at(MONTHS_LATER, 6))
    assert_steady(store, FRIDAY)
    assert standing(store, FRIDAY)[1] and not standing(store, MONTHS_LATER)[1]
    assert list(problems(store)) == ["retired", "ticker_taken"]
    assert importer.exported("stocks")[0][-1] == "2024-09-08"

    importer.run("stocks", "ticker,name,from\nACME,Acme Fund,2024-11-11\n")
    pull()
    assert standing(store, MONTHS_LATER)[:2] == (wire.bars["ACME"][date(2024, 11, 19)][1], True)
    assert not problems(store)


def test_a_stock_that_trades_again_after_a_halt_is_no_longer_retired(wire, store, pull):
    later = cease(wire, FRIDAY)
    pull(at(date(2024, 9, 24), 6))
    assert list(problems(store)) == ["retired"]
    wire.bars["ACME"] |= {day: bar for day, bar in later.items() if day.month > 9}
    pull(at(date(2024, 10, 3), 6))
    assert standing(store, date(2024, 10, 3))[1] and not problems(store)


@pytest.mark.parametrize("is_put_off", [True, False])
def test_a_takeover_that_is_put_off_or_leaves_the_stock_trading_retires_nothing(
    wire, store, pull, is_put_off
):
    wire.takeovers = [("ACME", MONDAY)]
    pull(at(MONDAY, 6))
    # A source that knows nothing of takeovers has no say.
    pull(None, "massive", FRIDAY)
    assert not standing(store, MONDAY)[1]
    wire.takeovers *= not is_put_off
    pull(at(MONDAY, 7) if is_put_off else at(TUESDAY, 17))
    assert standing(store, TUESDAY)[1] and not problems(store)


@pytest.mark.parametrize("kind", ["alpaca", "massive"])
def test_an_action_on_a_stored_day_that_a_pull_reaches_into_is_asked_for(wire, store, pull, kind):
    with store.writing() as db:
        bars = wire.bars["ACME"].items()
        put_prices(db, [Price(day, "ACME", bar[0] / 2, bar[1] / 2) for day, bar in bars if day <= FRIDAY])
    scale_from(wire, FRIDAY, 0.5)
    wire.splits = [("ACME", FRIDAY, 2)]
    pull(at(MONTHS_LATER, 6), kind, MONDAY)
    assert_steady(store, date(2024, 11, 19))


def test_a_clock_that_is_behind_withdraws_no_action_that_has_taken_place(wire, store, pull):
    scale_from(wire, EARLIER, 1 / 1.05)
    wire.splits, wire.takeovers = [("ACME", EARLIER, 1.05)], [("ACME", MONDAY)]
    cease(wire, MONDAY)
    for day in (TUESDAY, MONTHS_LATER, date(2024, 8, 22), MONTHS_LATER):
        pull(at(day, 6))
    assert_steady(store, FRIDAY)
    assert list(problems(store)) == ["retired"]


def test_after_a_clock_that_was_ahead_the_history_is_pulled_only_once_more(wire, store, pull):
    wire.bars = {ticker: steady_bars(FIRST, FRIDAY) for ticker in wire.bars}
    for day in (MONDAY, MONTHS_LATER, MONDAY, MONDAY):
        pull(at(day, 6))
    assert wire.asked("/v2/stocks/bars")[-1].query["start"] > "2024-07"


def test_importing_the_next_holders_prices_does_not_reinstate_a_company(wire, store, pull):
    fund = {day: bar for day, bar in cease(wire, MONDAY).items() if day >= date(2024, 11, 11)}
    wire.bars["ACME"] |= fund
    wire.takeovers = [("ACME", MONDAY)]
    pull(at(MONDAY, 6))
    with store.writing() as db:
        put_prices(db, [Price(day, "ACME", *bar) for day, bar in fund.items() if day < MONTHS_LATER])
    pull(at(MONTHS_LATER, 6))
    assert not standing(store, MONTHS_LATER)[1] and "ticker_taken" in problems(store)


def test_a_next_holder_that_brings_its_own_past_does_not_replace_the_companys(wire, store, pull):
    cease(wire, MONDAY)
    wire.takeovers = [("ACME", MONDAY)]
    pull(at(MONDAY, 6))
    wire.bars["ACME"] = steady_bars(FIRST, MONTHS_LATER, level=25)
    pull(at(date(2024, 9, 24), 6))
    assert_steady(store, FRIDAY)
    assert list(problems(store)) == ["retired", "ticker_taken"]
