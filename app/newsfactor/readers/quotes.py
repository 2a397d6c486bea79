"""Reads quotes: trades from outside the regular hours."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, time, timedelta
from itertools import chain

from newsfactor.errors import InputError
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.quotes import Quote
from newsfactor.readers.cells.numbers import NumberReader
from newsfactor.readers.cells.row_times import RowTimes, has_only_midnights
from newsfactor.readers.cells.times import Moment
from newsfactor.readers.layouts import name_key
from newsfactor.readers.prices.bars import is_usable_price
from newsfactor.readers.prices.securities import Permnos, Securities
from newsfactor.readers.summary import UnusableError
from newsfactor.readers.table import Table

# A sender's clock may be this far ahead of ours.
_CLOCK_TOLERANCE = timedelta(minutes=1)
_BAR_TIMES = (
    "a bar's close was taken as a trade at the bar's time; if that is when the bar began, move it to the end, "
    "or a backtest sees the price too early"
)


def read_quotes(tables: Iterable[Table]) -> Iterator[Quote]:
    return chain.from_iterable(map(_quotes, tables))


def _quotes(table: Table) -> Iterator[Quote]:
    options, times = table.options, RowTimes(table, date_role="date")
    prices, price_cell = NumberReader(table, ("price",)), table.getter("price")
    securities = Securities(table, Permnos())
    if name_key(table.name("price")) in ("close", "c"):
        # Midnight in UTC is the evening before in New York, where a day's close would pass for a quote.
        if has_only_midnights(table, "time" if "time" in table.columns else "date", 2):
            raise InputError(
                f"{table.source} has closes stamped with midnights: daily prices, and not quotes"
            )
        table.summary.note("bar_times", _BAR_TIMES, table.source)
    for number, row in table.counted_rows(pad=False):
        try:
            moment = times.moment(row, number)
            is_from_now = moment is None and options.untimed_is_now
            instant = options.now if is_from_now else _instant(moment, options.now)
            _require_outside_hours(instant)
            price = prices.read(price_cell(row), number)
            if not is_usable_price(price):
                raise UnusableError("the price is missing, zero, negative or not a number", price_cell(row))
        except UnusableError as error:
            table.set_aside(error.reason, number, error.value)
            continue
        if ticker := securities.identify(row, number, instant.date()):
            yield Quote(instant, ticker, price, is_timed=not is_from_now)


def _instant(moment: Moment | None, now: datetime) -> datetime:
    if moment is None:
        raise UnusableError("no time")
    calendar = trading_calendar()
    if not calendar.first_day.year < moment.year < calendar.last_day.year:
        raise UnusableError("outside the trading calendar", moment.isoformat())
    # Daily bars are stamped with their midnight, and a day's close must not pass for a trade before its open.
    if (
        not isinstance(moment, datetime)
        or not moment.tzinfo
        or moment.astimezone(EXCHANGE_ZONE).time() == time()
    ):
        raise UnusableError("a date with no time of day", moment.isoformat())
    if moment > now + _CLOCK_TOLERANCE:
        raise UnusableError("dated in the future", moment.isoformat())
    return moment.astimezone(UTC)


def _require_outside_hours(instant: datetime) -> None:
    if not trading_calendar().is_outside_hours(instant):
        local = instant.astimezone(EXCHANGE_ZONE)
        raise UnusableError("inside the regular hours", f"{local:%Y-%m-%d %H:%M} New York")
