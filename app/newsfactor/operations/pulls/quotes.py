"""Pulls quotes of the stocks that are forecast: their latest trades, or a few from each past morning."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta

import numpy as np

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import in_order_of_effect, series_by_ticker
from newsfactor.operations.data.quotes import store_quotes
from newsfactor.operations.models.registry import resolve_model
from newsfactor.operations.pulls.task import PullTask, pulled_tickers
from newsfactor.readers.replies import read_vendor_prices, read_vendor_quotes
from newsfactor.readers.summary import Summary
from newsfactor.vendors.source import QuoteSource, Trade, reporting_bad_replies

# The closing auction is reported a little after the bell, and is no trade after hours.
_CLOSING_AUCTION = timedelta(minutes=5)
# Of a past morning, the last trade by each of these times before the open is kept: 08:25, 09:05 and 09:20.
_KEPT_BEFORE_THE_OPEN = tuple(timedelta(minutes=minutes) for minutes in (65, 25, 10))


def pull_quotes(task: PullTask, vendor: QuoteSource) -> None:
    served = resolve_model(task.store, None).tickers
    with task.store.reading() as db:
        # A retired ticker that trades now is another company's.
        left_out = () if task.has_dates else db.retired()
        tickers = sorted(set(pulled_tickers(db, served)).difference(left_out))
    with reporting_bad_replies(task.source.name):
        if task.has_dates:
            _pull_history(task, vendor, tickers)
        else:
            _pull_latest(task, vendor, tickers)


def _pull_latest(task: PullTask, vendor: QuoteSource, tickers: Sequence[str]) -> None:
    """A stock that has not traded since the close gives an older trade, which is passed over in silence."""
    calendar = trading_calendar()
    day = calendar.session_of(task.clock())
    start, end = calendar.close(calendar.previous_day(day)) + _CLOSING_AUCTION, calendar.open(day)
    for trades in vendor.latest_trades(tickers):
        since_the_close = [trade for trade in trades if start <= trade.time < end]
        if quotes := read_vendor_quotes(since_the_close, task.source.name, task.clock(), task.summary):
            with task.store.writing() as db:
                arrived = task.clock()
                store_quotes(task.importing(db), [quote._replace(arrived=arrived) for quote in quotes])
                db.sources.sent(task.source.name, "quotes", max(quotes).time)


def _pull_history(task: PullTask, vendor: QuoteSource, tickers: Sequence[str]) -> None:
    """Each morning is stored with the cursor, so a pull that is stopped goes on with the next."""
    calendar, name, now = trading_calendar(), task.source.name, task.clock()
    last = min(task.last or date.max, calendar.session_of(now))
    with task.store.reading() as view:
        done = view.cursors.get(task.resume_cursor).get("through")
    first = calendar.next_day(date.fromisoformat(done)) if done else task.first or last
    days = calendar.days(first, last)
    closes = _traded_closes(task, vendor, tickers, days)
    for number, day in enumerate(days, 1):
        start = calendar.close(calendar.previous_day(day)) + _CLOSING_AUCTION
        trades = vendor.past_trades(tickers, start, calendar.open(day) - min(_KEPT_BEFORE_THE_OPEN), now)
        quotes = [
            quote._replace(previous_close=closes.get((quote.ticker, day)))
            for quote in read_vendor_quotes(_few(trades, day), name, now, task.summary)
        ]
        with task.store.writing() as db:
            store_quotes(task.importing(db), quotes)
            db.cursors.update(task.resume_cursor, through=str(day) if day < days[-1] else None)
        task.progress(f"{name} quotes: {task.summary.read:,} read, up to {day}", number / len(days))


def _few(trades: Iterable[Trade], day: date) -> list[Trade]:
    times = [trading_calendar().open(day) - before for before in _KEPT_BEFORE_THE_OPEN]
    in_order = sorted(trades, key=lambda trade: trade.time)
    last_by = {(trade.ticker, time): trade for trade in in_order for time in times if trade.time <= time}
    return list(dict.fromkeys(last_by.values()))


def _traded_closes(
    task: PullTask, vendor: QuoteSource, tickers: Sequence[str], days: Sequence[date]
) -> dict[tuple[str, date], float]:
    """By ticker and morning, the previous close on that morning's basis, unless the stored bar tells it already."""
    if not days:
        return {}
    calendar, name, now = trading_calendar(), task.source.name, task.clock()
    first, last = calendar.previous_day(days[0]), calendar.previous_day(days[-1])
    closes: dict[tuple[str, date], float] = {}
    for page in vendor.price_pages(tickers, first, last, now):
        with task.store.reading() as db:
            rows = db.bars.as_they_came(page.tickers, first, last, as_traded=True)
        stored = series_by_ticker(rows, page.tickers)
        for sent in read_vendor_prices(page.bars, name, now, Summary()):
            is_stored = np.isin(sent.days, stored[sent.ticker].days)
            for bar in sent.select(~is_stored).prices():
                closes[bar.ticker, calendar.next_day(bar.day)] = bar.close
    told = vendor.corporate_actions(tickers, days[0], now) if closes else None
    for action in in_order_of_effect(told.actions if told else ()):
        if (morning := (action.ticker, action.ex_date)) in closes:
            closes[morning] = action.price_after(closes[morning])
    return {key: close for key, close in closes.items() if close > 0}
