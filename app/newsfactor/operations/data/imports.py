"""Former names, until their callers use `kinds`."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from newsfactor.market.records import PriceSeries
from newsfactor.operations.data.kinds import KINDS, import_files
from newsfactor.operations.data.tasks import ImportTask
from newsfactor.readers.bodies import PostedRows
from newsfactor.readers.options import KindName
from newsfactor.readers.summary import Summary
from newsfactor.store.store import Store
from newsfactor.store.transactions import Writer


def transaction(store: Store, *, dry_run: bool) -> AbstractContextManager[Writer]:
    return store.writing(dry_run=dry_run)


def store_prices(db: Writer, posted: PostedRows[PriceSeries]) -> Summary:
    KINDS["prices"].store(ImportTask(db, posted.summary, posted.received), posted.rows)
    return posted.summary


def _importer(name: KindName) -> Callable[..., Summary]:
    return lambda db, *arguments: import_files(db, name, *arguments)


import_stocks, import_prices, import_news = _importer("stocks"), _importer("prices"), _importer("news")
