"""Massive, formerly Polygon: news, and every ticker's bar for one day, adjusted for splits."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from urllib.parse import parse_qsl, urlsplit

from newsfactor.market.calendar import trading_calendar
from newsfactor.settings import SourceConfig
from newsfactor.vendors.connection import Connection, Query, key_from_environment
from newsfactor.vendors.source import (
    Bar,
    Bookmark,
    NewsArchive,
    NewsPage,
    PricePage,
    PriceSource,
    RefusedError,
    SourceError,
    by_vendor_symbol,
    rfc3339,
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

    def __init__(self, source: SourceConfig) -> None:
        (variable,) = KEY_VARIABLES
        key = key_from_environment(variable, source)
        self.connection = Connection(
            source, "https://api.massive.com", None, {variable: key}, {"Authorization": f"Bearer {key}"}
        )

    def news_page(self, start: datetime, end: datetime, bookmark: Bookmark | None) -> NewsPage:
        span = {"published_utc.gte": rfc3339(start), "published_utc.lt": rfc3339(end)}
        query: Query = bookmark or {**span, "sort": "published_utc", "order": "asc", "limit": 1000}
        page, body = self.connection.get_json("/v2/reference/news", query)
        if "results" not in page and page.get("status") != "OK":
            raise SourceError(f"{self.connection.name}: its reply is not a page of Massive's news")
        # `next_url` is a whole address. Only its query is used, so the key goes to no host that it names.
        following = parse_qsl(urlsplit(page.get("next_url") or "").query)
        kept = {name: value for name, value in following if not self.connection.holds_key(value)}
        return NewsPage(body, kept or None)

    def price_pages(
        self, tickers: Sequence[str], first: date, last: date, now: datetime
    ) -> Iterator[PricePage]:
        days, ticker_of = trading_calendar().days(first, last), by_vendor_symbol(tickers)
        for start in range(0, len(days), _DAYS_A_PAGE):
            part = days[start : start + _DAYS_A_PAGE]
            yield PricePage(
                tickers, part[-1], [bar for day in part for bar in self._bars(day, ticker_of, now)]
            )

    def _bars(self, day: date, ticker_of: dict[str, str], now: datetime) -> list[Bar]:
        path = f"/v2/aggs/grouped/locale/us/market/stocks/{day}"
        try:
            page, _ = self.connection.get_json(path, {"adjusted": "true"})
        except RefusedError as error:
            if error.status == 403 and now < trading_calendar().close(day) + _WITHHELD_FOR:
                return []
            raise
        # Case matters: TpC is a preferred share of T, and TPC another company.
        wanted = (bar for bar in page.get("results") or () if bar.get("T") in ticker_of)
        return [Bar(ticker_of[bar["T"]], str(day), bar.get("o"), bar.get("c")) for bar in wanted]
