"""Former names, until their caller uses `kinds`."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from newsfactor.market.earnings import EarningsReport
from newsfactor.market.quotes import Quote
from newsfactor.operations.data.kinds import KINDS
from newsfactor.operations.data.tasks import ImportTask
from newsfactor.readers.summary import Summary
from newsfactor.store.transactions import Writer


def store_quotes(db: Writer, quotes: Iterable[Quote], summary: Summary) -> None:
    KINDS["quotes"].store(ImportTask(db, summary, datetime.now(UTC)), quotes)


def store_earnings(db: Writer, reports: Sequence[EarningsReport], summary: Summary, now: datetime) -> None:
    KINDS["earnings"].store(ImportTask(db, summary, now), reports)
