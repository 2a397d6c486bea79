"""Reads a table's rows as articles. What has no trustworthy time is never put in a morning unannounced."""

from collections.abc import Iterator

from newsfactor.news.article import Article
from newsfactor.news.text.markup import plain_text, plain_title, split_headline
from newsfactor.readers.cells.formulas import unguard
from newsfactor.readers.cells.tickers import read_tags
from newsfactor.readers.news.origins import read_address, read_publisher, without_publisher
from newsfactor.readers.news.placing import MorningRule
from newsfactor.readers.news.times import ArticleTimes
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.summary import Summary, UnusableError
from newsfactor.readers.table import WHOLE_TEXT, Row, Table

_REMOVED = "[Removed]"


class ArticleReader:
    def __init__(self, table: Table, options: ReadOptions, summary: Summary) -> None:
        self.table, self.summary = table, summary
        self._times, self._rule = ArticleTimes(table, options, summary), MorningRule(options, summary)
        self._title, self._lead, self._body, self._url, self._publisher = map(
            table.getter, ("title", "summary", "text", "url", "publisher")
        )
        self._whole = table.header.index(WHOLE_TEXT) if WHOLE_TEXT in table.header else None
        self._tag_columns = table.columns.get("tickers", ())
        # Most archives have few columns, and are read faster by not asking for the others.
        self._has_body = bool(table.columns.keys() & {"summary", "text"})
        self._has_origin = bool(table.columns.keys() & {"url", "publisher"})
        self._has_revisions = bool(table.columns.keys() & {"updated", "first_published"})

    def __iter__(self) -> Iterator[Article]:
        for number, row in self.table.counted_rows(self.summary):
            try:
                yield self._article(row, number)
            except UnusableError as error:
                self.set_aside(error, number)

    def set_aside(self, error: UnusableError, number: int) -> None:
        self.summary.skip(error.reason, self.table.where(number), error.value)

    def _article(self, row: Row, number: int) -> Article:
        url = publisher = ""
        if self._has_origin:
            url, publisher = read_address(self._url(row)), read_publisher(self._publisher(row))
        written, changed, first = self._times.published(row, number, publisher), None, None
        if self._has_revisions:
            changed = self._times.other("updated", row, number, publisher)
            first = self._times.other("first_published", row, number, publisher)
        title, text = self._words(row)
        if publisher:
            title = without_publisher(title, publisher, url)
            # Google News gives the headline and the publisher again in place of a summary.
            text = "" if text in (f"{title} {publisher}", f"{title} - {publisher}") else text
        session, published, updated, first_published = self._rule.place(written, changed, first)
        tags = read_tags("|".join([row[column] for column in self._tag_columns])) if self._tag_columns else ()
        return Article(session, published, title, text, url, tags, updated, first_published, publisher)

    def _words(self, row: Row) -> tuple[str, str]:
        title, text = plain_title(self._unguarded(self._title(row))), ""
        if self._whole is not None and row[self._whole]:
            title, text = split_headline(row[self._whole])
        elif self._has_body:
            lead, text = self._lead(row), self._body(row)
            lead, text = (
                lead and plain_text(self._unguarded(lead)),
                text and plain_text(self._unguarded(text)),
            )
            # One is often the beginning of the other.
            text = text if lead.rstrip(".…") in text else lead if text in lead else f"{lead}\n{text}"
        if title == _REMOVED or (not title and text == _REMOVED):
            raise UnusableError("removed by the publisher")
        if not title and not text:
            raise UnusableError("no title or text")
        return title, text

    def _unguarded(self, cell: str) -> str:
        return unguard(cell) if cell[:1] == "'" and self.table.delimiter else cell
