"""What pulls have noticed about stocks. A notice stays until its cause is gone, or it is dismissed."""

from collections.abc import Sequence
from datetime import date

from newsfactor.caveat import Caveat
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.notices import Code, Notice
from newsfactor.market.panel import PricePanel, suspected_splits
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
                panel = PricePanel.from_rows(db.price_rows([ticker], first, day), first, day)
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
