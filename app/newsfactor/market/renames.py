"""Follows a company from ticker to ticker, and tells it from another that takes its old one."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple


class TickerChange(NamedTuple):
    """The company `name` trades as `new` from `day` on. `old == new` records that another company took the ticker."""

    old: str
    new: str
    day: date
    name: str = ""


class TickerHistory:
    """A former ticker goes on meaning its company, as vendors are slow to change, until another takes it."""

    def __init__(self, changes: Sequence[TickerChange]) -> None:
        self.changes = list(changes)
        # Each rename, with the day from which its old ticker means another company.
        self._renames = [
            (
                change,
                min((later.day for later in changes[number + 1 :] if later.new == change.old), default=None),
            )
            for number, change in enumerate(changes)
            if change.old != change.new
        ]

    def today(self, ticker: str, day: date = date.max) -> str:
        """Today's ticker of the company that `ticker` meant on `day`."""
        for rename, reused_on in self._renames:
            if ticker == rename.old and (reused_on is None or day < reused_on):
                ticker = rename.new
        return ticker

    def mapping(self, day: date = date.max) -> dict[str, str]:
        """`today` for every ticker that it changes."""
        followed = {rename.old: self.today(rename.old, day) for rename, _ in self._renames}
        return {old: new for old, new in followed.items() if old != new}

    def follow(self, tickers: Iterable[str], day: date = date.max) -> list[str]:
        """`today` for a list of different companies, so that no two of them end under one ticker."""
        listed, mapping = list(tickers), self.mapping(day)
        taken = {ticker for ticker in listed if ticker not in mapping}
        for place, ticker in enumerate(listed):
            if ticker in mapping and mapping[ticker] not in taken:
                listed[place] = mapping[ticker]
                taken.add(mapping[ticker])
        return listed

    def reused_on(self, old: str) -> date | None:
        """The day from which another company has had this ticker, since it was last given up."""
        return next((day for rename, day in reversed(self._renames) if rename.old == old), None)

    def last_rename(self, old: str) -> TickerChange | None:
        return next((rename for rename, _ in reversed(self._renames) if rename.old == old), None)
