"""Alpaca: Benzinga's wire, daily bars from the consolidated tape, corporate actions, and trades outside hours."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from math import prod
from typing import Any

from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.records import CorporateAction, Notice
from newsfactor.settings import SourceConfig
from newsfactor.vendors.connection import Connection, Query, key_from_environment
from newsfactor.vendors.source import (
    Actions,
    Bar,
    Bookmark,
    NewsArchive,
    NewsPage,
    PricePage,
    QuoteSource,
    RefusedError,
    Rename,
    SourceError,
    Trade,
    by_vendor_symbol,
    positive,
    rfc3339,
    unreadable_action,
)

KEY_VARIABLES = ("APCA_API_KEY_ID", "APCA_API_SECRET_KEY")

_REQUESTS_PER_MINUTE = 200
_SYMBOLS_A_REQUEST = 100
# A free key is refused the consolidated tape of the last quarter of an hour.
_TAPE_DELAY = timedelta(minutes=16)
_BAR_MINUTES = 5
# Actions are selected by the day that they are processed, which for a dividend is when it is paid.
_PAID_WITHIN = timedelta(days=90)
_INVALID_SYMBOL = re.compile(r"invalid symbol\W+([A-Z0-9.]+)")

# Each type that is asked for, with the members that hold its symbol and its date.
_ACTION_TYPES = {
    **dict.fromkeys(
        ("forward_split", "reverse_split", "stock_dividend", "cash_dividend"), ("symbol", "ex_date")
    ),
    "spin_off": ("source_symbol", "ex_date"),
    **dict.fromkeys(
        ("cash_merger", "stock_merger", "stock_and_cash_merger"), ("acquiree_symbol", "effective_date")
    ),
    "worthless_removal": ("symbol", "process_date"),
}

# From the parent's and the new shares' symbols, the new shares for each old one, and the ex-date. 0 if not known.
SpunOffWorth = Callable[[str, str, float, date], float]


class Alpaca(NewsArchive, QuoteSource):
    look_back = timedelta(hours=6)
    # Long enough to bring a bar that is corrected weeks later.
    overlap_days = 30

    def __init__(self, source: SourceConfig) -> None:
        keys = {variable: key_from_environment(variable, source) for variable in KEY_VARIABLES}
        headers = {variable.replace("_", "-"): key for variable, key in keys.items()}
        self.connection = Connection(
            source, "https://data.alpaca.markets", _REQUESTS_PER_MINUTE, keys, headers
        )
        self._full_text, self._quote_feed = source.full_text, source.quote_feed

    def news_page(self, start: datetime, end: datetime, bookmark: Bookmark | None) -> NewsPage:
        query: Query = {"start": rfc3339(start), "end": rfc3339(end), "sort": "asc", "limit": 50}
        content = {"include_content": "true"} if self._full_text else {}
        page, body = self.connection.get_json("/v1beta1/news", {**query, **content, **(bookmark or {})})
        if "news" not in page:
            raise SourceError(f"{self.connection.name}: its reply is not a page of Alpaca's news")
        return NewsPage(body, _bookmark(page))

    def price_pages(
        self, tickers: Sequence[str], first: date, last: date, now: datetime
    ) -> Iterator[PricePage]:
        calendar = trading_calendar()
        if calendar.close(last) > now - _TAPE_DELAY:
            last = calendar.previous_day(last)
        if last < first:
            return
        for ticker_of in _batches(tickers):
            bars = [
                Bar(ticker, bar.get("t"), bar.get("o"), bar.get("c"))
                for ticker, bar in self._bars(ticker_of, _daily(first, calendar.close(last)))
            ]
            yield PricePage(list(ticker_of.values()), last, bars, as_traded=True)

    def corporate_actions(self, tickers: Sequence[str], first: date, now: datetime) -> Actions:
        coming, found = trading_calendar().session_of(now), _ActionReader(partial(self._spun_off_worth, now))
        for ticker_of in _batches(tickers):
            records = self._corporate_actions(
                ticker_of, ",".join(_ACTION_TYPES), first, coming + _PAID_WITHIN
            )
            for kind in _ACTION_TYPES:
                found.read(kind, records[f"{kind}s"], ticker_of, first, coming)
        return found.actions()

    def latest_trades(self, tickers: Sequence[str]) -> Iterator[list[Trade]]:
        for ticker_of in _batches(tickers):
            for page in self._pages("/v2/stocks/trades/latest", list(ticker_of), {"feed": self._quote_feed}):
                yield [
                    Trade(ticker_of[symbol], datetime.fromisoformat(trade["t"]), trade.get("p"))
                    for symbol, trade in (page["trades"] or {}).items()
                    if trade and symbol in ticker_of
                ]

    def past_trades(
        self, tickers: Sequence[str], start: datetime, end: datetime, now: datetime
    ) -> list[Trade]:
        # A bar is stamped, and asked for, by its start.
        length = timedelta(minutes=_BAR_MINUTES)
        last_start = min(end, now - _TAPE_DELAY) - length
        if last_start < start:
            return []
        span = {"start": rfc3339(start), "end": rfc3339(last_start)}
        query: Query = {
            **span,
            "timeframe": f"{_BAR_MINUTES}Min",
            "adjustment": "raw",
            "feed": "sip",
            "limit": 10_000,
        }
        return [
            Trade(ticker, datetime.fromisoformat(bar["t"]) + length, bar.get("c"))
            for ticker_of in _batches(tickers)
            for ticker, bar in self._bars(ticker_of, query)
        ]

    def renames(self, tickers: Sequence[str], first: date, last: date) -> list[Rename]:
        return [
            Rename(date.fromisoformat(change["process_date"]), change["old_symbol"], change["new_symbol"])
            for ticker_of in _batches(tickers)
            for change in self._corporate_actions(ticker_of, "name_change", first, last)["name_changes"]
            if change.get("old_symbol") and change.get("new_symbol")
        ]

    def _spun_off_worth(self, now: datetime, parent: str, child: str, shares: float, day: date) -> float:
        """What a share of the parent gave up: by the new shares' price, or else by Alpaca's own adjustment."""
        eve, end = trading_calendar().previous_day(day), min(trading_calendar().close(day), now - _TAPE_DELAY)

        def bars(symbol: str, adjustment: str = "raw") -> dict[date, dict[str, Any]]:
            sent = self._bars({symbol: symbol}, {**_daily(eve, end), "adjustment": adjustment})
            return {datetime.fromisoformat(bar["t"]).astimezone(EXCHANGE_ZONE).date(): bar for _, bar in sent}

        # New shares often trade before they are issued, and that price is known by the morning.
        if new_shares := bars(child) if child else {}:
            return shares * float(new_shares[eve]["c"] if eve in new_shares else new_shares[day]["o"])
        with suppress(RefusedError, KeyError):
            traded, adjusted = bars(parent), bars(parent, "spin-off")
            # Later spin-offs adjust both days alike.
            since = adjusted[day]["c"] / traded[day]["c"] if day in traded else 1.0
            return max(round(float(traded[eve]["c"] - adjusted[eve]["c"] / since), 6), 0.0)
        return 0.0

    def _bars(self, ticker_of: dict[str, str], query: Query) -> Iterator[tuple[str, dict[str, Any]]]:
        for page in self._pages("/v2/stocks/bars", list(ticker_of), query):
            for symbol, listed in (page["bars"] or {}).items():
                if symbol in ticker_of:
                    yield from ((ticker_of[symbol], bar) for bar in listed)

    def _corporate_actions(
        self, ticker_of: dict[str, str], types: str, first: date, last: date
    ) -> dict[str, list[dict[str, Any]]]:
        query: Query = {"types": types, "start": str(first), "end": str(last), "limit": 1000}
        found: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for page in self._pages("/v1/corporate-actions", list(ticker_of), query):
            for kind, listed in (page["corporate_actions"] or {}).items():
                found[kind] += listed
        return found

    def _pages(self, path: str, symbols: list[str], query: Query) -> Iterator[dict[str, Any]]:
        bookmark: Bookmark | None = {}
        seen = []
        while bookmark is not None and symbols:
            try:
                page, _ = self.connection.get_json(path, {**query, "symbols": ",".join(symbols), **bookmark})
            except RefusedError as error:
                # One symbol that Alpaca cannot parse refuses the request for all.
                invalid = _INVALID_SYMBOL.search(str(error))
                if not invalid or invalid[1] not in symbols:
                    raise
                symbols.remove(invalid[1])
                continue
            yield page
            seen.append(bookmark)
            if (bookmark := _bookmark(page)) in seen:
                raise SourceError(f"{self.connection.name}: its pages go round in a circle")


def _bookmark(page: dict[str, Any]) -> Bookmark | None:
    token = page.get("next_page_token")
    return {"page_token": str(token)} if token else None


def _batches(tickers: Sequence[str]) -> Iterator[dict[str, str]]:
    for start in range(0, len(tickers), _SYMBOLS_A_REQUEST):
        yield by_vendor_symbol(tickers[start : start + _SYMBOLS_A_REQUEST])


def _daily(first: date, end: datetime) -> Query:
    # A daily bar is stamped at the midnight that begins its day.
    start = datetime.combine(first, time.min, EXCHANGE_ZONE).astimezone(UTC)
    span = {"start": rfc3339(start), "end": rfc3339(end.astimezone(UTC))}
    # IEX alone, the default without a subscription, does not have the auctions' prices.
    return {**span, "timeframe": "1Day", "adjustment": "raw", "feed": "sip", "limit": 10_000}


class _ActionReader:
    def __init__(self, spun_off_worth: SpunOffWorth) -> None:
        self._spun_off_worth = spun_off_worth
        # A record that comes twice has the same terms, while a special dividend beside the regular one has not.
        self._values: defaultdict[CorporateAction, dict[object, float]] = defaultdict(dict)
        self._unusable: list[Notice] = []

    def read(
        self,
        kind: str,
        records: Iterable[dict[str, Any]],
        ticker_of: Mapping[str, str],
        first: date,
        last: date,
    ) -> None:
        symbol, dated_by = _ACTION_TYPES[kind]
        for record in records:
            if ticker := ticker_of.get(record.get(symbol, "")):
                try:
                    if first <= (day := date.fromisoformat(record[dated_by])) <= last:
                        self._read(kind, record, ticker, day)
                except (KeyError, TypeError, ValueError):
                    dated = record.get(dated_by) or record.get("process_date")
                    self._unusable.append(unreadable_action(ticker, kind.replace("_", " "), dated))

    def actions(self) -> Actions:
        merged = []
        for action, by_terms in self._values.items():
            values = sorted(by_terms.values())
            # The worth of several spin-offs is known only if that of each is.
            worth = sum(values) if all(values) else 0.0
            total = prod(values) if action.kind == "split" else worth
            merged.append(action._replace(value=total))
        return Actions(merged, self._unusable)

    def _read(self, kind: str, record: dict[str, Any], ticker: str, day: date) -> None:
        if kind == "cash_dividend":
            cash = positive(record["rate"])
            self._values[CorporateAction(ticker, day, "dividend")][cash, bool(record.get("special"))] = cash
        elif kind == "spin_off":
            child = record.get("new_symbol") or ""
            shares = positive(record["new_rate"]) / positive(record["source_rate"])
            worth = self._spun_off_worth(record["source_symbol"], child, shares, day)
            self._values[CorporateAction(ticker, day, "spin_off")][child] = worth
        elif kind == "stock_dividend" or kind.endswith("_split"):
            ratio = _split_ratio(record)
            self._values[CorporateAction(ticker, day, "split")][round(ratio, 6)] = ratio
        # A company that is merged into its own new holding company keeps its symbol.
        elif "acquiree_symbol" not in record or record.get("acquirer_symbol") != record["acquiree_symbol"]:
            self._values[CorporateAction(ticker, day, "delisting")][kind] = 0.0


def _split_ratio(record: dict[str, Any]) -> float:
    if "rate" not in record:
        return positive(record["new_rate"]) / positive(record["old_rate"])
    # A stock dividend of 5% comes as 0.05 or as 1.05. Hardly any more than doubles the shares.
    rate = positive(record["rate"])
    return rate if rate > 1 else 1 + rate
