"""Keeps the stored corporate actions and changes of ticker equal to what their vendor says now."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from newsfactor.errors import InputError, NotFoundError
from newsfactor.market.adjustments import is_large_adjustment
from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar
from newsfactor.market.records import CorporateAction, Notice, in_order_of_effect, normalise_ticker
from newsfactor.messages import spell
from newsfactor.operations.data.renaming import rename
from newsfactor.operations.pulls.task import PullTask
from newsfactor.store.transactions import Reader, Writer
from newsfactor.vendors.source import Actions, Bar, PriceSource, Rename, reporting_bad_replies

# A ticker that has bars in these last days, well after a company gave it up, is another company's by now.
_RECENT_DAYS = 5
# For this long after a rename, a vendor may go on using the former ticker.
_LINGERING = timedelta(days=30)


class FormerTicker(NamedTuple):
    """The company that gave it up on `day` now has the ticker `today`."""

    today: str
    day: date

    def may_mean_it(self, day: date) -> bool:
        return day < self.day + _LINGERING


def follow_renames(
    task: PullTask, vendor: PriceSource, tickers: Sequence[str], since: date
) -> dict[str, FormerTicker]:
    """Applies the vendor's changes of these tickers, up to today, and gives the tickers that they had before."""
    today = task.clock().astimezone(EXCHANGE_ZONE).date()
    listed, asked, told = set(tickers), dict.fromkeys(tickers, since), set[Rename]()
    # A company may have changed its ticker twice.
    while asked:
        with reporting_bad_replies(task.source.name):
            changes = sorted(set(_spelled(task, vendor.renames(list(asked), since, today))))
        renamed = {}
        for change in changes:
            day, old, new = change
            if asked.get(old, date.max) <= day <= today and old in listed and _follow(task, vendor, change):
                listed = listed - {old} | {new}
                renamed[new] = day
        asked, told = renamed, told | set(changes)
    with task.store.reading() as db:
        known = {Rename(change.day, change.old, change.new) for change in db.ticker_history().changes}
    former: dict[str, FormerTicker] = {}
    for day, old, new in sorted(told | known, reverse=True):
        company = former[new].today if new in former and day <= former[new].day else new
        if company in listed and company != old:
            former.setdefault(old, FormerTicker(company, day))
    return former


def under_one_ticker(bars: Sequence[Bar], former: Mapping[str, FormerTicker]) -> list[Bar]:
    """For a vendor that files each day under that day's ticker. Where both have a bar, the rename's date decides."""
    chosen = {(bar.ticker, bar.date): bar for bar in bars if bar.ticker not in former}
    for bar in bars:
        if company := former.get(bar.ticker):
            day, key = date.fromisoformat(str(bar.date)), (company.today, bar.date)
            if day < company.day or (company.may_mean_it(day) and key not in chosen):
                chosen[key] = bar._replace(ticker=company.today)
    return list(chosen.values())


def _spelled(task: PullTask, changes: Iterable[Rename]) -> Iterator[Rename]:
    for day, old, new in changes:
        try:
            spelled = Rename(day, normalise_ticker(old), normalise_ticker(new))
        except InputError as error:
            task.summary.note("rename_skipped", "a change of ticker was not followed", str(error))
        else:
            if spelled.old != spelled.new:
                yield spelled


def _follow(task: PullTask, vendor: PriceSource, change: Rename) -> bool:
    day, old, new = change
    with task.store.reading() as view:
        if (old, new) in {(each.old, each.new) for each in view.ticker_history().changes}:
            return False
    reason = f"{old} still trades, so the change may be an earlier holder's"
    if not _still_trades(task, vendor, change):
        try:
            with task.store.writing() as db:
                rename(db, old, new, day)
        except (InputError, NotFoundError) as error:
            reason = spell(str(error), lambda option, _: option)
        else:
            task.summary.note("renamed", "renamed", f"{old} to {new} on {day}")
            return True
    task.summary.note("rename_skipped", "a change of ticker was not followed", f"{old} to {new}: {reason}")
    with task.store.writing() as db:
        db.notices.add(Notice(old, day, "rename_skipped", f"{new}: {reason}"))
    return False


def _still_trades(task: PullTask, vendor: PriceSource, change: Rename) -> bool:
    calendar, now = trading_calendar(), task.clock()
    last = calendar.previous_day(calendar.session_of(now))
    first = calendar.previous_day(last, _RECENT_DAYS)
    with reporting_bad_replies(task.source.name):
        return change.day < first and any(
            page.bars for page in vendor.price_pages([change.old], first, last, now)
        )


def pull_actions(
    task: PullTask, vendor: PriceSource, groups: Mapping[date, list[str]], former: Mapping[str, FormerTicker]
) -> Actions:
    """For each group of tickers, from its first day to the coming morning. Later ones may yet be called off."""
    name, now, told = task.source.name, task.clock(), Actions([], [])
    for first, tickers in groups.items():
        earlier = {old: each for old, each in former.items() if each.today in tickers}
        with reporting_bad_replies(name):
            sent = vendor.corporate_actions(sorted({*tickers, *earlier}), first, now)
        if sent is None:
            continue
        actions = _under_todays_tickers(sent.actions, set(tickers), earlier)
        with task.store.writing() as db:
            _store(db, in_order_of_effect(actions), db.actions.of(tickers, first, name), task)
        told.actions.extend(actions)
        told.unusable.extend(
            each._replace(ticker=earlier[each.ticker].today) if each.ticker in earlier else each
            for each in sent.unusable
        )
    return told


def note_unused_actions(db: Writer, told: Actions, starts: Mapping[str, date], task: PullTask) -> None:
    """In place of this source's earlier notices about these days, which it may have mended. Another's stay."""
    origin = f" (from {task.source.name})"
    notices = told.unusable + _contradicted(db, in_order_of_effect(told.actions))
    current = {notice.key for notice in notices}
    db.notices.delete(
        notice
        for notice in db.notices.all()
        if notice.code == "action_set_aside"
        and notice.detail.endswith(origin)
        and notice.day >= starts.get(notice.ticker, date.max)
        and notice.key not in current
    )
    for notice in notices:
        db.notices.add(notice._replace(detail=notice.detail + origin))
        task.summary.note(
            "action_set_aside", "corporate actions set aside", f"{notice.ticker}: {notice.detail}"
        )


def _under_todays_tickers(
    actions: Collection[CorporateAction], tickers: Collection[str], former: Mapping[str, FormerTicker]
) -> list[CorporateAction]:
    """An action that is filed under both of a company's tickers counts once."""
    own, filed_earlier = [], []
    for action in actions:
        company = former.get(action.ticker)
        if action.ticker in tickers and not (company and action.ex_date < company.day):
            own.append(action)
        elif company and company.may_mean_it(action.ex_date) and action.kind != "delisting":
            filed_earlier.append(action._replace(ticker=company.today))
    return list({action.key: action for action in filed_earlier + own}.values())


def _store(db: Writer, told: list[CorporateAction], stored: list[CorporateAction], task: PullTask) -> None:
    """`stored` are those that this source told of before, for the same tickers and days."""
    keys = {action.key for action in told}
    missing = [action for action in in_order_of_effect(stored) if action.key not in keys]
    # A reply may be incomplete, so what the prices have borne out stays.
    factors = _factors(db, missing)
    # So does what has prices after it and yet lies ahead, which shows that the clock is behind.
    coming = trading_calendar().session_of(task.clock())
    missing = [
        each for each in missing if each.ex_date <= coming or (each.ticker, each.ex_date) not in factors
    ]
    db.bars.withdraw_actions(
        [each for each in missing if not is_large_adjustment(factors.get((each.ticker, each.ex_date), 1))]
    )
    if told:
        known = set(db.actions.of({action.ticker for action in told}, told[0].ex_date))
        changed = [action for action in told if action not in known]
        db.bars.put_actions(changed, task.source.name, task.clock())


def _contradicted(db: Reader, actions: list[CorporateAction]) -> list[Notice]:
    """Those for which prices as traded have not been adjusted, though both of their days are stored."""
    factors, notices = _factors(db, actions), []
    for ticker, day, kind, value in actions:
        factor = factors.get((ticker, day), 1.0)
        is_large_split = kind == "split" and is_large_adjustment(value)
        if value and (factor == 1 or (is_large_split and not is_large_adjustment(factor))):
            bars = db.bars.as_they_came([ticker], trading_calendar().previous_day(day), day, as_traded=True)
            if len(bars) == 2:
                detail = f"the prices do not show its {kind.replace('_', '-')} of {value:g} on {day}"
                notices.append(Notice(ticker, day, "action_set_aside", detail))
    return notices


def _factors(db: Reader, actions: Collection[CorporateAction]) -> dict[tuple[str, date], float]:
    """The adjustments of these actions' tickers."""
    first = min((action.ex_date for action in actions), default=date.max)
    rows = db.bars.adjustments(sorted({action.ticker for action in actions}), first)
    return {(ticker, day.date()): factor for day, ticker, factor in rows.itertuples(index=False)}
