"""Massive, formerly Polygon: news, splits, and every ticker's bar for one day."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import CorporateAction
from newsfactor.settings import SourceConfig
from newsfactor.vendors.connection import Connection, Query, key_from_environment
from newsfactor.vendors.source import (
    Actions,
    Bar,
    Bookmark,
    NewsArchive,
    NewsPage,
    PricePage,
    PriceSource,
    RefusedError,
    SourceError,
    by_vendor_symbol,
    positive,
    rfc3339,
    unreadable_action,
)

KEY_VARIABLES = ("MASSIVE_API_KEY",)

# More than the overlap, so that the first page reaches past what is stored and shows a change of basis.
_DAYS_A_PAGE = 5
# The free plan is refused a day's bars until the day has ended.
_WITHHELD_FOR = timedelta(hours=12)


class Massive(NewsArchive, PriceSource):
    # It collects stories from other sites, some of them hours after their time.
    look_back = timedelta(hours=24)
    overlap_days = 3
    follows_renames = False

    def __init__(self, source: SourceConfig) -> None:
        (variable,) = KEY_VARIABLES
        key = key_from_environment(variable, source)
        self.connection = Connection(
            source, "https://api.massive.com", None, {variable: key}, {"Authorization": f"Bearer {key}"}
        )
        # Where the list of splits is refused, bars are asked for adjusted.
        self._tells_splits = True

    def news_page(self, start: datetime, end: datetime, bookmark: Bookmark | None) -> NewsPage:
        span = {"published_utc.gte": rfc3339(start), "published_utc.lt": rfc3339(end)}
        query: Query = bookmark or {**span, "sort": "published_utc", "order": "asc", "limit": 1000}
        page, body = self.connection.get_json("/v2/reference/news", query)
        if "results" not in page and page.get("status") != "OK":
            raise SourceError(f"{self.connection.name}: its reply is not a page of Massive's news")
        return NewsPage(body, self._bookmark(page))

    def corporate_actions(self, tickers: Sequence[str], first: date, now: datetime) -> Actions | None:
        """Only splits, for which one request covers the whole market."""
        try:
            splits = list(self._splits(first, trading_calendar().session_of(now)))
        except RefusedError as error:
            if error.status not in (403, 404):
                raise
            splits = None
        self._tells_splits = splits is not None
        if splits is None:
            return None
        ticker_of, found = by_vendor_symbol(tickers), Actions([], [])
        for split in splits:
            if ticker := ticker_of.get(split.get("ticker", "")):
                try:
                    ratio = positive(split["split_to"]) / positive(split["split_from"])
                    day = date.fromisoformat(split["execution_date"])
                except (KeyError, TypeError, ValueError):
                    found.unusable.append(unreadable_action(ticker, "split", split.get("execution_date")))
                else:
                    found.actions.append(CorporateAction(ticker, day, "split", ratio))
        return found

    def price_pages(
        self, tickers: Sequence[str], first: date, last: date, now: datetime
    ) -> Iterator[PricePage]:
        days, ticker_of = trading_calendar().days(first, last), by_vendor_symbol(tickers)
        for start in range(0, len(days), _DAYS_A_PAGE):
            part = days[start : start + _DAYS_A_PAGE]
            yield PricePage(
                tickers,
                part[-1],
                [bar for day in part for bar in self._bars(day, ticker_of, now)],
                as_traded=self._tells_splits,
            )

    def _splits(self, first: date, last: date) -> Iterator[dict[str, Any]]:
        query: Bookmark | None = {
            "execution_date.gte": str(first),
            "execution_date.lte": str(last),
            "limit": "1000",
        }
        seen = []
        while query:
            page, _ = self.connection.get_json("/stocks/v1/splits", query)
            yield from page.get("results") or ()
            seen.append(query)
            if (query := self._bookmark(page)) in seen:
                raise SourceError(f"{self.connection.name}: its pages go round in a circle")

    def _bookmark(self, page: dict[str, Any]) -> Bookmark | None:
        # `next_url` is a whole address. Only its query is used, so the key goes to no host that it names.
        following = parse_qsl(urlsplit(page.get("next_url") or "").query)
        return {name: value for name, value in following if not self.connection.holds_key(value)} or None

    def _bars(self, day: date, ticker_of: dict[str, str], now: datetime) -> list[Bar]:
        path = f"/v2/aggs/grouped/locale/us/market/stocks/{day}"
        try:
            page, _ = self.connection.get_json(path, {"adjusted": "false" if self._tells_splits else "true"})
        except RefusedError as error:
            if error.status == 403 and now < trading_calendar().close(day) + _WITHHELD_FOR:
                return []
            raise
        # Case matters: TpC is a preferred share of T, and TPC another company.
        wanted = (bar for bar in page.get("results") or () if bar.get("T") in ticker_of)
        return [Bar(ticker_of[bar["T"]], str(day), bar.get("o"), bar.get("c")) for bar in wanted]
