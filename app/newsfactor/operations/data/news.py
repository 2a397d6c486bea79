"""Stores, exports and removes articles."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import TextIO

from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.news.article import TICKER_SEPARATOR, Article
from newsfactor.operations.data.tasks import ImportTask, Removal, RemovalTask, exported_time, write_csv
from newsfactor.readers.summary import MAX_SHOWN, quote
from newsfactor.readers.table import guard
from newsfactor.store.copies import normalised_text
from newsfactor.store.session_log import StoredRow
from newsfactor.store.transactions import Reader

_ARTICLES_A_BATCH = 20_000
_CHARACTERS_A_BATCH = 32_000_000
# No session holds articles from further back than this, even after the longest closure of the exchange.
_LONGEST_SESSION = timedelta(days=14)


def store_news(task: ImportTask, articles: Iterable[Article]) -> None:
    news, summary = task.db.news, task.summary
    for batch in _batches(articles):
        replaced_before = news.replaced
        new = news.add(batch, task.now)
        replaced = news.replaced - replaced_before
        summary.count(len(batch), new - replaced, replaced)
        summary.extend_span(article.session for article in batch)
        for article in batch[:MAX_SHOWN]:
            summary.show("first rows", _line(article))


def _batches(articles: Iterable[Article]) -> Iterator[list[Article]]:
    batch: list[Article] = []
    characters = 0
    for article in articles:
        batch.append(article)
        characters += len(article.text)
        if len(batch) == _ARTICLES_A_BATCH or characters > _CHARACTERS_A_BATCH:
            yield batch
            batch, characters = [], 0
    if batch:
        yield batch


def _line(article: Article) -> str:
    when = f"no time, for the morning of {article.session}"
    if article.published:
        when = f"{article.published.astimezone(EXCHANGE_ZONE):%Y-%m-%d %H:%M} New York"
    return f"{when}  {quote(article.title or article.text)}  {' '.join(article.tickers[:10])}".rstrip()


def export_news(db: Reader, out: TextIO) -> None:
    used = {"published", "title", "text"} | db.news.fields_in_use()
    if "updated" in used:
        used.add("first_published")
    cells = {name: cell for name, cell in _EXPORTED_CELLS.items() if name in used}
    write_csv(out, cells, ([cell(article) for cell in cells.values()] for article in db.news.each()))


def _published(article: Article) -> str:
    # Without a time, the latest bare date that counts for this session, so that it imports back to the same one.
    return exported_time(article.published) or (article.session - timedelta(days=1)).isoformat()


def _first_published(article: Article) -> str:
    """Filled wherever `updated` is, which tells an import that `published` is settled and must not move."""
    return exported_time(article.first_published) or (_published(article) if article.updated else "")


_EXPORTED_CELLS: dict[str, Callable[[Article], str]] = {
    "published": _published,
    "title": lambda article: guard(article.title),
    "text": lambda article: guard(article.text),
    "url": lambda article: guard(article.url),
    "tickers": lambda article: guard(TICKER_SEPARATOR.join(article.tickers)),
    "updated": lambda article: exported_time(article.updated),
    "first_published": _first_published,
    "publisher": lambda article: guard(article.publisher),
}


def remove_news(task: RemovalTask) -> Removal:
    """Articles go by their date in New York."""
    counts = {
        day: count
        for day, count in task.db.news.counts().items()
        if day >= task.first and day - _LONGEST_SESSION <= task.last
    }
    count, sessions = 0, []
    for number, session in enumerate(counts):
        task.progress("going through the news", number / len(counts))
        goes_whole = (
            not task.tickers
            and task.first <= trading_calendar().previous_day(session)
            and session <= task.last
        )
        kept = []
        if not goes_whole:
            rows = task.db.news.stored_rows(session)
            kept = _rows_that_stay(task, rows)
            if len(kept) == len(rows):
                continue
        count += counts[session] - sum(row.counts for row in kept)
        sessions.append(session)
        if task.writer:
            task.writer.news.keep_only(session, kept)
    return Removal(count, "article", task.tickers, sessions)


def _rows_that_stay(task: RemovalTask, rows: Sequence[StoredRow]) -> list[StoredRow]:
    """A ticker selects every copy of a tagged article, since an untagged copy would otherwise take its place."""
    history, tickers = task.db.ticker_history(), set(task.tickers)
    tagged = {
        normalised_text(row.article.title, row.article.text)
        for row in rows
        if any(history.today(tag, row.article.session) in tickers for tag in row.tags)
    }

    def is_selected(article: Article) -> bool:
        in_span = any(task.first <= day <= task.last for day in _dates(article))
        return in_span and (not tickers or normalised_text(article.title, article.text) in tagged)

    return [row for row in rows if not is_selected(row.article)]


def _dates(article: Article) -> Iterator[date]:
    """Its date in New York. For an untimed article, every date that its session allows."""
    if article.published:
        yield article.published.astimezone(EXCHANGE_ZONE).date()
        return
    earliest = trading_calendar().previous_day(article.session)
    yield from (earliest + timedelta(days=later) for later in range((article.session - earliest).days))
