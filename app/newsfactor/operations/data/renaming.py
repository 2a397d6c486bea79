"""Ticker changes: moves a company's history to its new ticker, and tells it from one that reuses the old."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.market.records import PriceSeries, Stock, normalise_ticker, sorted_spans
from newsfactor.market.renames import TickerChange, prices_agree, prices_continue
from newsfactor.messages import option
from newsfactor.news.companies.names import names_agree
from newsfactor.operations.data.tasks import ImportTask
from newsfactor.store.transactions import Reader, Writer

_DAY = timedelta(days=1)
# Lists date a change of ticker only roughly.
_DATE_TOLERANCE = timedelta(days=7)


@dataclass(frozen=True)
class Renamed:
    """`prices` is how many moved. `repeated` says that the rename was known, so nothing changed."""

    old: str
    new: str
    day: date
    prices: int = 0
    repeated: bool = False

    @property
    def text(self) -> str:
        if self.repeated:
            return f"{self.old} has been {self.new} since {self.day}; nothing changed"
        return (
            f"{self.old} is {self.new} from {self.day}, with its {self.prices:,} prices, its tags, aliases and "
            f"track record. {self.old} still answers, until another company takes it"
        )


def rename(db: Writer, old: str, new: str, day: date | None = None) -> Renamed:
    """`day` is the first under the new ticker: by default the one after the old ticker's last price.

    It raises before it writes anything.
    """
    old, new = normalise_ticker(old), normalise_ticker(new)
    if old == new:
        raise InputError(f"the old and the new ticker are both {old}", field="ticker")
    history = db.ticker_history()
    last = history.last_rename(old)
    is_former = history.today(old) != old
    leads_there_already = is_former and history.today(old) == history.today(new)
    if last and (leads_there_already or (last.new, last.day) == (new, day)):
        return Renamed(old, new, last.day, repeated=True)
    if is_former:
        raise InputError(f"{old} is already {history.today(old)}; rename that instead", field="ticker")

    listed = {stock.ticker: stock for stock in db.imported_stocks()}
    prices, target = _stored_prices(db, old), _stored_prices(db, new)
    if old not in listed and not len(prices.days):
        _require_mentioned(db, old)
    both_listed = old in listed and new in listed
    if both_listed and not (day or len(prices.days) or names_agree(listed[old].name, listed[new].name)):
        raise InputError(
            f"{new} is listed as another company, {listed[new].name}. If the two are one, give the day of the "
            f"change with {option('date')}",
            field="ticker",
        )
    if day is None and len(prices.days):
        day = prices.days[-1].item() + _DAY
    day = day or _day_after_stored_news(db) or datetime.now(EXCHANGE_ZONE).date()
    reused_on = _reuse_day(prices, target, day)
    moving, _ = prices.split_at(reused_on or date.max)
    if prices_agree(moving, target) is False:
        raise InputError(
            f"{old} and {new} have different prices on the same days, so they are not one company. If {new}'s are "
            f"an earlier holder's, first remove its prices: {option('ticker', new)} {option('end', day - _DAY)}",
            field="ticker",
        )

    # The company goes on under the new ticker, whatever was thought of either.
    db.bars.withdraw_actions([each for each in db.actions.retirements() if each.ticker in (old, new)])
    db.notices.delete(
        each
        for each in db.notices.all()
        if each.ticker == old and each.code in ("no_prices", "rename_skipped")
    )
    db.bars.move(old, new, date.max if reused_on is None else reused_on - _DAY)
    if old in listed:
        db.delete_stocks([old])
        db.put_stocks([_merged(listed[old], listed.get(new), new, day)])
    db.add_ticker_change(TickerChange(old, new, day, listed[old].name if old in listed else ""))
    if reused_on:
        db.add_ticker_change(TickerChange(old, old, reused_on))
    return Renamed(old, new, day, len(moving.days))


def under_todays_tickers(task: ImportTask, series: Iterable[PriceSeries]) -> Iterator[Iterable[PriceSeries]]:
    """Groups of arriving prices. Store each group before taking the next.

    Former tickers come last, so that they can be compared with the same input's prices under today's.
    """
    former = {change.old for change in task.db.ticker_history().changes}
    held_back: list[PriceSeries] = []

    def current() -> Iterator[PriceSeries]:
        for each in series:
            if each.ticker in former:
                held_back.append(each)
            else:
                yield each

    yield current()
    for each in held_back:
        yield [part for part in _by_company(task, each) if len(part.days)]


def stock_under_todays_ticker(task: ImportTask, stock: Stock) -> Stock:
    """A former ticker is the renamed company, unless its name or its dates show that another has taken it."""
    history = task.db.ticker_history()
    last = history.last_rename(stock.ticker)
    if last is None or (company := history.today(stock.ticker, last.day - _DAY)) == stock.ticker:
        return stock
    listed = {each.ticker: each for each in task.db.stocks()}
    known = listed.get(company, Stock(company))
    names = [name for name in (last.name, known.name, *known.aliases) if name]
    has_its_name = bool(stock.name) and any(names_agree(stock.name, name) for name in names)
    starts = min((first or date.min for first, _ in stock.spans), default=date.min)
    if not has_its_name:
        if history.today(stock.ticker) == stock.ticker:
            return stock
        if (stock.name and names) or starts > last.day:
            # Without a date, the tags that are stored keep the meaning that they have had so far.
            reused_on = (
                starts if starts > last.day else max(last.day, _day_after_stored_news(task.db) or last.day)
            )
            _record_reuse(task, stock.ticker, company, reused_on)
            return stock
    _note_renamed(task, stock.ticker, company)
    return _carried_over(stock, company, last.day)


def _by_company(task: ImportTask, series: PriceSeries) -> list[PriceSeries]:
    ticker, history = series.ticker, task.db.ticker_history()
    last = history.last_rename(ticker)
    if last is None or (company := history.today(ticker, last.day - _DAY)) == ticker:
        return [series]
    known = _stored_prices(task.db, company)
    reused_on = history.reused_on(ticker)
    if reused_on is None and (reused_on := _reuse_day(series, known, last.day)):
        _record_reuse(task, ticker, company, reused_on)
    earlier, later = series.split_at(reused_on or date.max)
    # A vendor may give the new holder's whole past under the ticker that it has now.
    if reused_on and len(earlier.days) and not _is_renamed_company(earlier, known, last.day):
        return [series]
    if len(earlier.days):
        _note_renamed(task, ticker, company)
    return [replace(earlier, ticker=company), later]


def _is_renamed_company(series: PriceSeries, known: PriceSeries, renamed_on: date) -> bool:
    if series.days[0].item() < renamed_on:
        return prices_agree(known, series) is not False
    return bool(prices_continue(known, series))


def _reuse_day(series: PriceSeries, known: PriceSeries, renamed_on: date) -> date | None:
    """The day on which another company took the old ticker, if its prices after the rename do not fit `known`."""
    earlier, later = series.split_at(renamed_on)
    if not len(later.days):
        return None
    same = prices_agree(known, later)
    if same is None and len(earlier.days):
        same = prices_agree(known, earlier) is not False and prices_continue(
            earlier, replace(later, raw_scale=1.0)
        )
    elif same is None:
        same = prices_continue(known, later)
    first: date = later.days[0].item()
    return first if same is False else None


def _record_reuse(task: ImportTask, ticker: str, company: str, day: date) -> None:
    task.db.add_ticker_change(TickerChange(ticker, ticker, day))
    task.summary.note(
        "reused_ticker",
        "a former ticker now belongs to another company, and is kept apart from the renamed one",
        f"{ticker} from {day} is not {company}",
    )


def _note_renamed(task: ImportTask, ticker: str, company: str) -> None:
    task.summary.note("renamed_ticker", "stored under today's ticker", f"{ticker} as {company}")


def _carried_over(stock: Stock, ticker: str, renamed_on: date) -> Stock:
    """A span that ends with the old ticker goes on under the new one."""
    spans = [
        (first, None if last and abs(last - renamed_on) <= _DATE_TOLERANCE else last)
        for first, last in stock.spans
    ]
    return stock._replace(ticker=ticker, spans=tuple(spans))


def _merged(old: Stock, new: Stock | None, ticker: str, renamed_on: date) -> Stock:
    if new is None:
        return _carried_over(old, ticker, renamed_on)
    name = new.name or old.name
    aliases = dict.fromkeys(
        alias for alias in (*new.aliases, *old.aliases, old.name) if alias not in ("", name)
    )
    spans = sorted_spans([*(old.spans or [(None, renamed_on - _DAY)]), *new.spans])
    return Stock(ticker, name, new.sector or old.sector, tuple(aliases), spans if new.spans else ())


def _require_mentioned(db: Reader, ticker: str) -> None:
    history = db.ticker_history()
    # Every import of prices comes through this module, and would wait half a second for the models' code.
    from newsfactor.operations.models.registry import find_model, serving_name

    model = find_model(db, serving_name(db))
    renamed_to = {change.new for change in history.changes}
    if ticker not in {*model.tickers, *renamed_to} and not db.news.has_tag(ticker):
        raise NotFoundError(
            f"no stock, price or tag has the ticker {ticker}, nor has the model", field="ticker"
        )


def _stored_prices(db: Reader, ticker: str) -> PriceSeries:
    return db.bars.series([ticker])[ticker]


def _day_after_stored_news(db: Reader) -> date | None:
    span = db.news_span()
    return span[1] + _DAY if span else None
