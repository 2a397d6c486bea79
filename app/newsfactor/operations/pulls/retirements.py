"""Retires a company that has been bought or delisted, and keeps its ticker's next holder from passing for it."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from itertools import pairwise

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.panel import REUSE_GAP_DAYS, is_price_discontinuity
from newsfactor.market.records import (
    CorporateAction,
    Notice,
    PriceSeries,
    Retirement,
    in_order_of_effect,
    members,
)
from newsfactor.market.renames import prices_agree
from newsfactor.model.model import Model
from newsfactor.news.companies.names import names_agree
from newsfactor.operations.pulls.task import PullTask
from newsfactor.store.transactions import Reader, Writer

# In trading days without a bar: when the user is told, and when the stock is retired.
_MISSED_DAYS, _SILENT_DAYS = 2, 10
# A ticker that trades again sooner than this was only halted, or its company only reorganised.
_BACK_WITHIN: dict[str, int] = {"delisting": 5, "silence": REUSE_GAP_DAYS}


class Retirements:
    """For one pull, which asks for each ticker from its day in `starts`. `followed` have been pulled before."""

    def __init__(
        self,
        db: Reader,
        model: Model,
        starts: Mapping[str, date],
        told: Iterable[CorporateAction],
        followed: Collection[str],
        task: PullTask,
    ) -> None:
        self._starts, self._summary, self._source = starts, task.summary, task.source.name
        self._coming = trading_calendar().session_of(task.clock())
        self._delisted = {each.ticker: each.ex_date for each in sorted(told) if each.kind == "delisting"}
        stocks = db.imported_stocks()
        is_member = members(stocks, [self._coming])[0]
        off_the_list = {stock.ticker for stock, is_on in zip(stocks, is_member, strict=True) if not is_on}
        self._watched = starts.keys() - off_the_list
        self._listed_from = {stock.ticker: stock.listed_from for stock in stocks}
        self._retired = db.retired()
        # A history may hold two companies. The earlier is the one meant only if it was known as such at the time.
        names = {stock.ticker: stock.name for stock in stocks}
        self._known_since = {
            ticker: model.metadata.stocks_as_of
            for ticker, name in zip(model.tickers, model.names, strict=True)
            if names_agree(name, names.get(ticker, ""))
        }
        if not task.has_dates:
            self._known_since |= dict.fromkeys(followed, date.min)

    @property
    def tickers(self) -> set[str]:
        return set(self._retired)

    def sift(self, db: Writer, series: Collection[PriceSeries]) -> Iterator[PriceSeries]:
        """Without the bars of a retired ticker's next holder."""
        last_days = db.bars.last_days(each.ticker for each in series)
        for each in series:
            ticker, last = each.ticker, last_days.get(each.ticker)
            if retirement := self._retired.get(ticker):
                company, imported = db.bars.series([ticker])[ticker].split_at(retirement.ex_date)
                if prices_agree(company, each) is False:
                    # A vendor may give the next holder's whole past under the ticker that it has now.
                    self._note_taken(db, ticker)
                    continue
                if _is_back(db, company, imported, each, retirement):
                    db.bars.withdraw_actions([self._retired.pop(ticker)])
                    self._summary.note("reinstated", "trading again, and so no longer retired", ticker)
            if ticker in self._watched and ticker not in self._retired:
                self._retire_at_a_gap(db, each, last)
            retired_on = self._retired[ticker].ex_date if ticker in self._retired else date.max
            own, others = each.split_at(retired_on)
            if len(others.days):
                self._note_taken(db, ticker)
            yield own

    def review(self, db: Writer, newest: date) -> None:
        """After a pull up to the present, which brought bars up to `newest`."""
        calendar, last_days = trading_calendar(), db.bars.last_days(self._watched)
        # By the stored prices too, since to a clock that is behind, past takeovers lie ahead.
        _, priced_until = db.price_span() or (newest, newest)
        ahead = max(self._coming, calendar.next_day(priced_until))
        for action in db.actions.of(self._retired, ahead, self._source):
            if action.kind == "delisting" and action.ticker not in self._delisted:
                # The takeover has been put off.
                db.bars.withdraw_actions([self._retired.pop(action.ticker)])
        for ticker in sorted(self._watched - self._retired.keys()):
            last, delisted = last_days.get(ticker), self._delisted.get(ticker)
            if last is None and delisted:
                self._retire(db, ticker, delisted, "delisting")
            elif last is None:
                db.notices.add(Notice(ticker, date.min, "no_prices"))
            elif delisted and last <= delisted:
                self._retire(db, ticker, max(delisted, calendar.next_day(last)), "delisting")
            elif (silent_days := _days_between(last, newest) + 1) >= _MISSED_DAYS:
                if silent_days >= _SILENT_DAYS and self._was_asked_after(ticker, last):
                    self._retire(db, ticker, calendar.next_day(last), "silence")
                else:
                    db.notices.add(Notice(ticker, last, "no_prices"))

    def _note_taken(self, db: Writer, ticker: str) -> None:
        self._summary.note("reused_ticker", "retired, so its later prices were left out", ticker)
        db.notices.add(Notice(ticker, self._retired[ticker].ex_date, "ticker_taken"))

    def _retire_at_a_gap(self, db: Writer, series: PriceSeries, last: date | None) -> None:
        """For a company that went, and whose ticker was taken, since the last pull."""
        ticker, delisted = series.ticker, self._delisted.get(series.ticker, date.max)
        days = [day for day in series.days.tolist() if day > (last or date.min)]
        if last and self._was_asked_after(ticker, last):
            days.insert(0, last)
        for before, after in pairwise(days):
            kind: Retirement = "delisting" if before <= delisted < after else "silence"
            if _days_between(before, after) < _BACK_WITHIN[kind]:
                continue
            if self._known_since.get(ticker, date.max) <= before:
                self._retire(db, ticker, trading_calendar().next_day(before), kind)
                return
            if kind == "delisting":
                db.notices.add(Notice(ticker, after, "reused_ticker"))

    def _retire(self, db: Writer, ticker: str, day: date, kind: Retirement) -> None:
        if self._listed_from.get(ticker, date.min) < day:
            self._retired[ticker] = CorporateAction(ticker, day, kind)
            db.bars.put_actions([self._retired[ticker]], self._source)
            db.notices.add(Notice(ticker, day, "retired", kind))
            self._summary.note(
                "retired", "bought, delisted or long silent, and so retired", f"{ticker} from {day}"
            )

    def _was_asked_after(self, ticker: str, last: date) -> bool:
        """Otherwise the days since may never have been pulled, or have been removed."""
        return _days_between(last, self._starts[ticker]) <= _SILENT_DAYS


def _is_back(
    db: Reader, company: PriceSeries, imported: PriceSeries, sent: PriceSeries, retirement: CorporateAction
) -> bool:
    """The stored prices are those of the `company`, and any that were `imported` for days after its retirement."""
    _, later = sent.split_at(retirement.ex_date)
    if not len(later.days) or not len(company.days):
        return False
    last, close = company.days[-1].item(), company.closes[-1]
    actions = db.actions.of([sent.ticker], trading_calendar().next_day(last))
    if len(imported.days) and imported.days[0] <= later.days[0]:
        # Stored prices are read on one basis already.
        later, actions = imported, []
    first = later.days[0].item()
    missed = _days_between(last, first)
    for action in in_order_of_effect(actions):
        close = action.price_after(close) if action.ex_date <= first else close
    # With no day missed, the vendor has only been late.
    return missed <= 0 or (
        missed < _BACK_WITHIN[retirement.kind] and not is_price_discontinuity(close, later.closes[0], missed)
    )


def _days_between(one: date, other: date) -> int:
    """Of two trading days. It is negative unless `other` is the later."""
    return len(trading_calendar().days(one, other)) - 2
