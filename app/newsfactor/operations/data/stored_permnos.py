"""Keeps one series for each of CRSP's permanent numbers when its years come in separate imports."""

from collections.abc import Mapping, Sequence
from datetime import date

from newsfactor.market.records import Permno
from newsfactor.readers.summary import Summary
from newsfactor.store.writer import Writer


class StoredPermnos:
    def __init__(self, db: Writer, summary: Summary) -> None:
        self._db, self._summary = db, summary

    def recall(self) -> Sequence[Permno]:
        return self._db.permnos()

    def keep(self, permnos: Sequence[Permno], moves: Mapping[Permno, str]) -> None:
        # By way of a name that no stock can have, since one may take the ticker that another is leaving.
        for each in moves:
            self._db.move_prices(each.ticker, f"#{each.number}", each.day)
        for each, ticker in moves.items():
            self._db.move_prices(f"#{each.number}", ticker, date.max)
            message = "stored prices moved to the ticker that their PERMNO now goes by"
            self._summary.note("permno_moved", message, f"{each.ticker} to {ticker}")
        self._db.replace_permnos(permnos)
