"""Takes an import back. Forecasts stay, and go on explaining themselves from what they were made with."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from newsfactor.errors import InputError
from newsfactor.market.adjustments import Versions
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.panel import named
from newsfactor.market.records import normalise_ticker
from newsfactor.messages import Progress, option, silent
from newsfactor.news.article import Article
from newsfactor.store.copies import normalised_text
from newsfactor.store.session_log import StoredRow
from newsfactor.store.transactions import Reader, Writer

Kind = Literal["news", "prices", "stocks", "quotes", "earnings"]
# No session holds articles from further back than this, even after the longest closure of the exchange.
_LONGEST_SESSION = timedelta(days=14)


@dataclass(frozen=True)
class Selection:
    """Both ends are included. Articles go by their date in New York, and quotes by their session.

    No tickers means all of them.
    """

    kind: Kind
    first: date = date.min
    last: date = date.max
    tickers: Sequence[str] = ()


@dataclass(frozen=True)
class Removal:
    """`count` is of rows, or of articles that counted. `span` is of the trading days that they were for.

    `restored` is the number of prices that count again, since those that replaced them have gone.
    """

    kind: Kind
    count: int
    span: tuple[date, date] | None = None
    tickers: Sequence[str] = ()
    restored: int = 0

    @property
    def text(self) -> str:
        noun = {"news": "article", "earnings": "earnings date"}.get(self.kind, self.kind.removesuffix("s"))
        whose = f" ({named(self.tickers)})" if self.tickers else ""
        when = f", for the trading days from {self.span[0]} to {self.span[1]}" if self.span else ""
        back = f", restoring {self.restored:,} that they replaced (a second removal takes those too)"
        return (
            f"{self.count:,} {noun}{'' if self.count == 1 else 's'}{whose}{when}{back * bool(self.restored)}"
        )


def preview_removal(db: Reader, selection: Selection, progress: Progress = silent) -> Removal:
    return _remove_or_count(db, selection, None, progress)


def remove(db: Writer, selection: Selection, progress: Progress = silent) -> Removal:
    return _remove_or_count(db, selection, db, progress)


def _remove_or_count(db: Reader, selection: Selection, writer: Writer | None, progress: Progress) -> Removal:
    """Without a `writer`, it only counts."""
    first, last = selection.first, selection.last
    if first > last:
        raise InputError(f"{option('start', first)} is after {option('end', last)}", field="from")
    tickers = sorted({db.ticker_history().today(normalise_ticker(ticker)) for ticker in selection.tickers})
    if selection.kind == "news":
        return _remove_news(db, first, last, set(tickers), writer, progress)
    if selection.kind == "prices":
        return _remove_prices(db, first, last, tickers, writer)
    if selection.kind == "quotes":
        return _remove_quotes(db, first, last, set(tickers), writer)
    if selection.kind == "earnings":
        return _remove_earnings(db, first, last, set(tickers), writer)
    if (first, last) != (date.min, date.max):
        raise InputError(
            f"stocks are removed by {option('ticker')}, not by date. To end one's time on the list, import it with "
            "an `until` column"
        )
    removed = [stock.ticker for stock in db.stocks() if not tickers or stock.ticker in tickers]
    if writer:
        writer.delete_stocks(removed)
        writer.bars.withdraw_actions([each for each in db.actions.retirements() if each.ticker in removed])
    return Removal("stocks", len(removed), None, removed)


def _remove_prices(db: Reader, first: date, last: date, tickers: list[str], writer: Writer | None) -> Removal:
    rows = db.bars.adjusted(tickers or None, first, last)
    provisional = [
        bar
        for bar in db.bars.provisional()
        if first <= bar.day <= last and (not tickers or bar.ticker in tickers)
    ]
    days = [day.date() for day in rows["day"].unique()] + [bar.day for bar in provisional]
    removed = sorted({*rows["ticker"].unique(), *(bar.ticker for bar in provisional)})
    taken_back = {} if (first, last) == (date.min, date.max) else _replacing_imports(db, removed, first, last)
    if writer and removed:
        writer.bars.delete([ticker for ticker in removed if ticker not in taken_back], first, last)
        writer.bars.take_back(taken_back)
        writer.bars.replace_provisional(provisional, [])
    bars = [versions for its_days in taken_back.values() for versions in its_days]
    count = int((~rows["ticker"].isin(taken_back)).sum()) + len(bars) + len(provisional)
    restored = sum(len(versions) > 1 for versions in bars)
    return Removal("prices", count, (min(days), max(days)) if days else None, removed, restored)


def _replacing_imports(db: Reader, tickers: list[str], first: date, last: date) -> dict[str, list[Versions]]:
    """By ticker, the bars of its newest import, if that covers all the days in question and replaced some."""
    replaced = set(db.bars.replaced_days(first, last)["ticker"])
    found = {}
    for ticker in replaced.intersection(tickers):
        history = db.bars.histories([ticker], first, last)[ticker]
        newest = max(versions[-1].delivery for versions in history.values())
        its_bars = [versions for versions in history.values() if versions[-1].delivery == newest]
        delivery = db.bars.deliveries([newest])[newest]
        covers_all = delivery.first <= min(history) and max(history) <= delivery.last
        if not delivery.source and covers_all and any(len(versions) > 1 for versions in its_bars):
            found[ticker] = list[Versions](its_bars)
    return found


def _remove_quotes(db: Reader, first: date, last: date, tickers: set[str], writer: Writer | None) -> Removal:
    stored = db.quote_records.counts(first, last)
    removed = sorted(stored.keys() & tickers if tickers else stored)
    if writer:
        writer.quote_records.delete(removed, first, last)
    days = [day for ticker in removed for day in (stored[ticker].first, stored[ticker].last)]
    count = sum(stored[ticker].quotes for ticker in removed)
    return Removal("quotes", count, (min(days), max(days)) if days else None, removed)


def _remove_earnings(
    db: Reader, first: date, last: date, tickers: set[str], writer: Writer | None
) -> Removal:
    reports = [report for report in db.reports(first, last) if not tickers or report.ticker in tickers]
    if writer:
        writer.delete_earnings(reports)
    span = (reports[0].day, reports[-1].day) if reports else None
    return Removal("earnings", len(reports), span, sorted({report.ticker for report in reports}))


def _remove_news(
    db: Reader, first: date, last: date, tickers: set[str], writer: Writer | None, progress: Progress
) -> Removal:
    counts = {
        day: count
        for day, count in db.news.counts().items()
        if day >= first and day - _LONGEST_SESSION <= last
    }
    count, sessions = 0, []
    for number, session in enumerate(counts):
        progress("going through the news", number / len(counts))
        if not tickers and first <= trading_calendar().previous_day(session) and session <= last:
            kept, removed = [], counts[session]
        else:
            rows = db.news.stored_rows(session)
            is_selected = _selector(db, rows, first, last, tickers)
            kept = [row for row in rows if not is_selected(row.article)]
            if len(kept) == len(rows):
                continue
            removed = counts[session] - sum(row.counts for row in kept)
        count += removed
        sessions.append(session)
        if writer:
            writer.news.keep_only(session, kept)
    return Removal("news", count, (sessions[0], sessions[-1]) if sessions else None, sorted(tickers))


def _selector(
    db: Reader, rows: Sequence[StoredRow], first: date, last: date, tickers: set[str]
) -> Callable[[Article], bool]:
    """A ticker selects every copy of a tagged article, since an untagged copy would otherwise take its place."""
    history = db.ticker_history()
    tagged = {
        normalised_text(row.article.title, row.article.text)
        for row in rows
        if any(history.today(tag, row.article.session) in tickers for tag in row.tags)
    }

    def is_selected(article: Article) -> bool:
        in_span = any(first <= day <= last for day in _dates(article))
        return in_span and (not tickers or normalised_text(article.title, article.text) in tagged)

    return is_selected


def _dates(article: Article) -> Iterator[date]:
    """Its date in New York. For an untimed article, every date that its session allows."""
    if article.published:
        yield article.published.astimezone(EXCHANGE_ZONE).date()
        return
    earliest = trading_calendar().previous_day(article.session)
    yield from (earliest + timedelta(days=later) for later in range((article.session - earliest).days))
