"""What pulls have noticed about stocks. A notice stays until its cause is gone, or it is dismissed."""

from collections.abc import Sequence
from datetime import date

from newsfactor.caveat import Caveat
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.notices import Notice
from newsfactor.market.panel import PricePanel, lead_in_start, suspected_splits
from newsfactor.market.records import Stock
from newsfactor.market.securities import normalise_ticker
from newsfactor.store.reader import Reader
from newsfactor.store.writer import Writer

_LIST_ANEW = "import it as a stock with its name and a `from` date, and run `newsfactor adapt --activate`"


def notice_caveats(db: Reader) -> list[Caveat]:
    return [Caveat(notice.code, _message(notice)) for notice in _open_notices(db)]


def dismiss(db: Writer, tickers: Sequence[str]) -> list[str]:
    """The open notices about these tickers, or all of them if none is given. It gives what each was about."""
    wanted = set(map(normalise_ticker, tickers))
    notices = [notice for notice in _open_notices(db) if not wanted or notice.ticker in wanted]
    db.notices.dismiss(notices)
    return [_finding_and_remedy(notice)[0] for notice in notices]


def _open_notices(db: Reader) -> list[Notice]:
    if not (notices := db.notices.all()):
        return []
    listed, renames = {stock.ticker: stock for stock in db.imported_stocks()}, db.renames()
    return [
        notice
        for notice in notices
        if notice.ticker not in renames
        and (not listed or notice.ticker in listed)
        and _still_holds(db, notice, listed.get(notice.ticker, Stock(notice.ticker)))
    ]


def _still_holds(db: Reader, notice: Notice, stock: Stock) -> bool:
    ticker, day, code, _ = notice
    retired_on = {action.ex_date for action in db.actions.retirements() if action.ticker == ticker}
    # A stock that is listed from a later day is the ticker's next holder, as the user has said.
    listed_from = max((first or date.min for first, _ in stock.spans), default=date.min)
    match code:
        case "retired" | "ticker_taken":
            return day in retired_on and listed_from < day
        case "no_prices":
            return not retired_on and db.bars.last_days([ticker]).get(ticker, date.min) == day
        case "reused_ticker":
            before = db.bars.last_days([ticker], day).get(ticker)
            return before is not None and listed_from <= before < trading_calendar().previous_day(day)
        case "suspected_split":
            first = trading_calendar().previous_day(day)
            panel = PricePanel.from_rows(db.price_rows([ticker], lead_in_start(first), day), first, day)
            return bool(suspected_splits(panel).any(axis=None))
        case "rename_skipped" | "action_set_aside":
            return True


def _message(notice: Notice) -> str:
    finding, remedy = _finding_and_remedy(notice)
    return f"{finding} {remedy}; if nothing is needed, run `newsfactor dismiss {notice.ticker}`."


def _finding_and_remedy(notice: Notice) -> tuple[str, str]:
    ticker, day, code, detail = notice
    if_renamed = f"If its ticker has changed, run `newsfactor rename {ticker} NEW`"
    mend_prices = "Import adjusted prices for the days around it"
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
