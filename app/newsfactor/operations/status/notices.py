"""What pulls have noticed about stocks, and whether each source is delivering.

A notice stays until its cause is gone, or it is dismissed.
"""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from newsfactor.market.calendar import EXCHANGE_ZONE, Window, in_new_york, trading_calendar
from newsfactor.market.panel import PricePanel, suspected_splits
from newsfactor.market.records import Code, Notice, Stock, normalise_ticker
from newsfactor.messages import Caveat
from newsfactor.settings import OPTIONAL_SUBJECTS
from newsfactor.store.schedule_records import SourceCheck
from newsfactor.store.transactions import Reader, Writer

_LIST_ANEW = "import it as a stock with its name and a `from` date, and run `newsfactor adapt --activate`"

SOURCE_CODES = frozenset({"source_failed", "source_silent", "quotes_unavailable"})

# A pull of a few pages takes a second or two.
_UNANSWERED_AFTER = timedelta(seconds=15)
# Feeds go stale without an error. Even at night, a wire is not quiet for this long.
_SILENT_AFTER = timedelta(hours=6)
_BARS_DUE_AFTER = timedelta(hours=15)


def notice_caveats(db: Reader) -> list[Caveat]:
    return [Caveat(notice.code, _message(notice)) for notice in _open_notices(db)]


def dismiss(db: Writer, tickers: Sequence[str]) -> list[str]:
    """The open notices about these tickers, or all of them if none is given. It gives what each was about."""
    wanted = set(map(normalise_ticker, tickers))
    notices = [notice for notice in _open_notices(db) if not wanted or notice.ticker in wanted]
    db.notices.dismiss(notices)
    return [_finding_and_remedy(notice)[0] for notice in notices]


def forget_settled_notices(db: Writer) -> None:
    """So that the status need not check them again."""
    db.notices.delete(set(db.notices.all()).difference(_open_notices(db)))


def _open_notices(db: Reader) -> list[Notice]:
    if not (notices := db.notices.all()):
        return []
    listed, retired = {stock.ticker: stock for stock in db.imported_stocks()}, db.retired()

    def still_holds(ticker: str, day: date, code: Code) -> bool:
        match code:
            case "retired" | "ticker_taken":
                return ticker in retired and retired[ticker].ex_date == day
            case "no_prices":
                return ticker not in retired and db.bars.last_days([ticker]).get(ticker, date.min) == day
            case "reused_ticker":
                before = db.bars.last_days([ticker], day).get(ticker, date.max)
                since = listed.get(ticker, Stock(ticker)).listed_from
                return since <= before < trading_calendar().previous_day(day)
            case "suspected_split":
                first = trading_calendar().previous_day(day)
                panel = PricePanel.from_rows(db.bars.adjusted([ticker], first, day), first, day)
                return bool(suspected_splits(panel).any(axis=None))
            case "rename_skipped" | "action_set_aside":
                # A rename deletes the one, and a pull the other.
                return True

    return [each for each in notices if (not listed or each.ticker in listed) and still_holds(*each[:3])]


def _message(notice: Notice) -> str:
    finding, remedy = _finding_and_remedy(notice)
    return f"{finding} {remedy}; if nothing is needed, run `newsfactor dismiss {notice.ticker}`."


def _finding_and_remedy(notice: Notice) -> tuple[str, str]:
    ticker, day, code, detail = notice
    if_renamed = f"If its ticker has changed, run `newsfactor rename {ticker} NEW`"
    mend_prices = (
        "Unless the vendor mends it, import adjusted prices for the days around it once they are 30 trading days "
        "old, since until then each pull fetches them again"
    )
    match code:
        case "retired" if detail == "delisting":
            finding = f"{ticker} has been bought or delisted, and is retired from {day}."
            return finding, f"Check any position in it. {if_renamed}"
        case "retired":
            return f"{ticker} has had no prices from {day} on, and is retired until they resume.", if_renamed
        case "ticker_taken":
            finding = f"{ticker} was retired from {day} and trades again, so is taken for another company."
            return finding, f"Its prices are left out. To forecast whoever has it now, {_LIST_ANEW}"
        case "reused_ticker":
            finding = f"{ticker} seems to be another company from {day}."
            return (
                finding,
                f"If it is the same one, import the days between. If you mean the new one, {_LIST_ANEW}",
            )
        case "no_prices":
            finding = f"No prices have come for {ticker}{'' if day == date.min else f' after {day}'}."
            return (
                finding,
                f"{if_renamed}. If it is gone, run `newsfactor remove stocks --ticker {ticker} --yes`",
            )
        case "rename_skipped":
            new, _, reason = detail.partition(": ")
            finding = f"The change of {ticker} to {new} on {day} was not followed: {reason}."
            return finding, f"To follow it, run `newsfactor rename {ticker} {new} --date {day}`"
        case "suspected_split":
            finding = f"{ticker} went from {detail} on {day}, as in a split that its source does not tell of."
            return finding, f"That return is kept out of training. {mend_prices} if it was one"
        case "action_set_aside":
            return (
                f"A corporate action of {ticker} was set aside: {detail}.",
                f"{mend_prices} if it took place",
            )


def source_caveats(db: Reader, day: date, window: Window, now: datetime) -> list[Caveat]:
    """For the forecast of `day`, about the sources that have been pulled since its window began.

    Earnings dates are known weeks ahead, so a failed pull of them takes nothing from one morning.
    """
    calendar = trading_calendar()
    if now >= calendar.close(day):
        # How a source is doing now says nothing about a past morning.
        return []
    start = calendar.window_start(day, window)
    checks = [check for check in db.sources.all() if check.tried_at >= start]
    caveats = []
    for check in checks:
        trouble = source_trouble(check, now, _UNANSWERED_AFTER)
        if trouble and check.subject not in OPTIONAL_SUBJECTS:
            caveats.append(trouble)
        elif trouble and check.subject == "quotes":
            message = f"The forecast is from the news and any earlier quotes. {trouble.message}"
            caveats.append(Caveat("quotes_unavailable", message))
    return caveats


def source_trouble(check: SourceCheck, now: datetime, patience: timedelta) -> Caveat | None:
    """A pull that has not ended after `patience` counts as failed."""
    source = f"The {check.subject} source {check.source}"
    last_read = (
        f"last read in full at {in_new_york(check.succeeded_at)}" if check.succeeded_at else "never read"
    )
    if check.error:
        reason = check.error.removeprefix(f"{check.source}: ").rstrip(".")
        return Caveat("source_failed", f"{source} failed: {reason}. It was {last_read}.")
    if check.succeeded_at is None or check.succeeded_at < check.tried_at:
        if now - check.tried_at >= patience:
            return Caveat("source_failed", f"{source} has not finished answering. It was {last_read}.")
        return None
    if check.subject in OPTIONAL_SUBJECTS:
        # Nothing need have traded since the close, and nobody need be about to report.
        return None
    if check.newest is None:
        return Caveat("source_silent", f"{source} answers, but has sent nothing.")
    if check.newest < _expected_since(check.subject, now):
        return Caveat("source_silent", f"{source} has sent nothing newer than {in_new_york(check.newest)}.")
    return None


def _expected_since(subject: str, now: datetime) -> datetime:
    calendar = trading_calendar()
    if subject == "prices":
        return calendar.close(calendar.previous_day(calendar.session_of(now - _BARS_DUE_AFTER)))
    if calendar.is_trading_day(now.astimezone(EXCHANGE_ZONE).date()):
        return now - _SILENT_AFTER
    return calendar.close(calendar.previous_day(calendar.session_of(now))) - _SILENT_AFTER
