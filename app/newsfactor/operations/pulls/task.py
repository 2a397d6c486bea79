"""What one pull of one source works with."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from newsfactor.market.calendar import Clock, utc_now
from newsfactor.market.records import is_index
from newsfactor.messages import Progress, silent
from newsfactor.operations.data.tasks import ImportTask
from newsfactor.readers.summary import Summary
from newsfactor.settings import SourceConfig, Subject
from newsfactor.store.store import Store
from newsfactor.store.transactions import Reader, Writer


@dataclass(frozen=True)
class PullTask:
    """With neither `first` nor `last`, it goes on from the source's cursor. `summary` grows as pages are stored."""

    store: Store
    source: SourceConfig
    subject: Subject
    first: date | None = None
    last: date | None = None
    clock: Clock = utc_now
    progress: Progress = silent
    summary: Summary = field(default_factory=Summary)

    @property
    def has_dates(self) -> bool:
        return bool(self.first or self.last)

    @property
    def cursor(self) -> str:
        """Names the cursor that says how far this source has been pulled."""
        return f"{self.source.name} {self.subject}"

    @property
    def resume_cursor(self) -> str:
        """Names the cursor that an interrupted pull resumes from. A pull between dates has a temporary one."""
        return f"{self.cursor} {self.first or ''}..{self.last or ''}" if self.has_dates else self.cursor

    def importing(self, db: Writer) -> ImportTask:
        """For storing one page."""
        return ImportTask(db, self.summary, self.clock())


def pulled_tickers(db: Reader, served: Sequence[str]) -> list[str]:
    """The stored stocks, or else those of the serving model."""
    listed = [stock.ticker for stock in db.stocks()] or db.ticker_history().follow(served)
    return sorted({ticker for ticker in listed if not is_index(ticker)})
