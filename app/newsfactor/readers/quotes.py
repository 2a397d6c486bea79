"""Reads quotes: trades from outside the regular hours."""

from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta

from newsfactor.errors import InputError
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.quotes import Quote
from newsfactor.readers.cells.numbers import NumberReader
from newsfactor.readers.cells.times import Moment
from newsfactor.readers.options import ReadOptions
from newsfactor.readers.prices.bars import is_usable_price
from newsfactor.readers.prices.securities import Permnos, Securities
from newsfactor.readers.row_times import RowTimes, has_only_midnights
from newsfactor.readers.summary import Summary, UnusableError
from newsfactor.readers.table import Table, name_key

# A sender's clock may be this far ahead of ours.
_CLOCK_TOLERANCE = timedelta(minutes=1)
_BAR_TIMES = (
    "a bar's close was taken as a trade at the bar's time; if that is when the bar began, move it to the end, "
    "or a backtest sees the price too early"
)


def read_quotes(
    table: Table, options: ReadOptions, summary: Summary, *, untimed_is_now: bool = False
) -> Iterator[Quote]:
    times = RowTimes(table, options, summary, date_role="date")
    prices, price_cell = NumberReader(table, ("price",), options.decimal), table.getter("price")
    securities = Securities(table, options.ticker, Permnos(), summary)
    if name_key(table.name("price")) in ("close", "c"):
        # Midnight in UTC is the evening before in New York, where a day's close would pass for a quote.
        if has_only_midnights(table, "time" if "time" in table.columns else "date", 2):
            raise InputError(
                f"{table.source} has closes stamped with midnights: daily prices, and not quotes"
            )
        summary.note("bar_times", _BAR_TIMES, table.source)
    for number, row in table.counted_rows(summary, pad=False):
        try:
            moment = times.moment(row, number)
            is_from_now = moment is None and untimed_is_now
            instant = options.now if is_from_now else _instant(moment, options.now)
            _require_outside_hours(instant)
            price = prices.read(price_cell(row), number)
            if not is_usable_price(price):
                raise UnusableError("the price is missing, zero, negative or not a number", price_cell(row))
        except UnusableError as error:
            summary.skip(error.reason, table.where(number), error.value)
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
