"""Whether the stored data is enough to train and to serve, and what in it looks wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby

import numpy as np
import pandas as pd

from newsfactor.caveat import Caveat
from newsfactor.errors import InputError, ModelFileError
from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.market.panel import PricePanel
from newsfactor.market.splits import is_possible_split, is_suspected_split
from newsfactor.market.tickers import is_index
from newsfactor.model.caveats import STALE_AFTER_DAYS
from newsfactor.model.model import Model
from newsfactor.news.clock import ClockFault, clock_faults, market_moves, report_tones
from newsfactor.news.window import place
from newsfactor.operations.registry import BUNDLED, find_model
from newsfactor.option_names import option
from newsfactor.progress import Progress
from newsfactor.store.reader import Reader
from newsfactor.training.spans import choose_spans

# News is read this many sessions at a time, to bound memory.
_SESSIONS_AT_A_TIME = 60
_NAMED = 10


@dataclass(frozen=True)
class Gap:
    """A run of trading days with nothing stored."""

    first: date
    last: date
    days: int


@dataclass(frozen=True)
class Jump:
    ticker: str
    day: date
    previous_close: float
    close: float


@dataclass(frozen=True)
class PriceStatus:
    """`missing_closes` counts the holes between each stock's own first and last day."""

    first: date
    last: date
    stocks: int
    indices: list[str]
    gaps: list[Gap]
    missing_closes: int
    start_late: int
    end_early: int
    suspected_splits: list[Jump]
    possible_splits: list[Jump]


@dataclass(frozen=True)
class NewsStatus:
    """`a_morning` is the 10th, 50th and 90th percentile of the articles in a window. Gaps have none."""

    first: date
    last: date
    articles: int
    in_a_window: int
    untimed: int
    a_morning: list[int]
    gaps: list[Gap]


@dataclass(frozen=True)
class ModelStatus:
    id: str
    bundled: bool
    preset: str
    stocks: int
    seen_until: date
    age_days: int


@dataclass(frozen=True)
class Readiness:
    ready: bool
    detail: str


@dataclass(frozen=True)
class Status:
    stocks: int
    prices: PriceStatus | None
    news: NewsStatus | None
    model: ModelStatus | None
    train: Readiness
    serve: Readiness
    warnings: list[Caveat]


def read_status(db: Reader, now: datetime, progress: Progress) -> Status:
    warnings: list[Caveat] = []
    model, about_model = None, None
    try:
        model = find_model(db, db.models.active_id() or BUNDLED)
    except ModelFileError as error:
        serve = Readiness(False, str(error))
    else:
        seen = model.metadata.seen_until
        bundled = db.models.active_id() is None
        age = (now.date() - seen).days
        about_model = ModelStatus(model.id, bundled, model.metadata.preset, len(model.tickers), seen, age)
        serve = _can_serve(db, model, now)
        warnings += _model_warnings(model, age)

    listed = [stock.ticker for stock in db.stocks()]
    span = db.price_span()
    panel = db.prices(*span) if span else None
    news, tones = _news_status(db, model.window if model else Window(), progress)
    if panel is not None:
        if tones is not None:
            warnings += _clock_warnings(clock_faults(tones, market_moves(panel)))
        warnings += _price_warnings(panel, listed)
    if news and not news.in_a_window:
        warnings.append(Caveat("no_morning_news", "No article is from between a close and the next cutoff."))
    prices = None if panel is None else _price_status(panel)
    return Status(
        len(listed), prices, news, about_model, _can_train(db, listed, panel, news), serve, warnings
    )


def named(items: Sequence[object]) -> str:
    more = f" and {len(items) - _NAMED:,} more" if len(items) > _NAMED else ""
    return ", ".join(map(str, items[:_NAMED])) + more


def _gaps(days: Sequence[date], empty: Sequence[bool]) -> list[Gap]:
    runs = groupby(zip(days, empty, strict=True), key=lambda pair: pair[1])
    empty_runs = ([day for day, _ in run] for is_empty, run in runs if is_empty)
    return [Gap(run[0], run[-1], len(run)) for run in empty_runs]


def _price_status(panel: PricePanel) -> PriceStatus:
    days, tickers = list(panel.closes.index.date), list(panel.closes)
    indices = [ticker for ticker in tickers if is_index(ticker)]
    known = panel.closes.drop(columns=indices if len(indices) < len(tickers) else []).notna()
    trading = known.cummax() & known[::-1].cummax()[::-1]
    previous, opens, closes = panel.closes.shift().to_numpy(), panel.opens.to_numpy(), panel.closes.to_numpy()
    suspected, possible = (
        [
            Jump(tickers[column], days[row], float(previous[row, column]), float(closes[row, column]))
            for row, column in np.argwhere(rule(previous, opens, closes))
        ]
        for rule in (is_suspected_split, is_possible_split)
    )
    return PriceStatus(
        first=days[0],
        last=days[-1],
        stocks=len(tickers) - len(indices),
        indices=indices,
        gaps=_gaps(days, list(~known.any(axis=1))),
        missing_closes=int((trading & ~known).to_numpy().sum()),
        start_late=int((~known.iloc[0]).sum()),
        end_early=int((~known.iloc[-1]).sum()),
        suspected_splits=suspected,
        possible_splits=possible,
    )


def _news_status(
    db: Reader, window: Window, progress: Progress
) -> tuple[NewsStatus | None, pd.DataFrame | None]:
    span = db.news_span()
    if span is None:
        return None, None
    calendar = trading_calendar()
    days = calendar.days(*span)
    counts, tones, untimed = [], [], 0
    for start in range(0, len(days), _SESSIONS_AT_A_TIME):
        progress("reading the news", start / len(days))
        part = days[start : start + _SESSIONS_AT_A_TIME]
        articles = db.articles(calendar.previous_day(part[0]), part[-1])
        mornings, ages = place(articles, part, window)
        counts += np.bincount(mornings[mornings >= 0], minlength=len(part)).tolist()
        untimed += int(np.isnan(ages[mornings >= 0]).sum())
        tones.append(report_tones(articles, part, window))
    usual = (
        np.percentile([count for count in counts if count] or [0], [10, 50, 90]).round().astype(int).tolist()
    )
    total = sum(db.article_counts().values())
    gaps = _gaps(days, [not count for count in counts])
    return NewsStatus(*span, total, sum(counts), untimed, usual, gaps), pd.concat(tones)


def _can_train(db: Reader, listed: list[str], panel: PricePanel | None, news: NewsStatus | None) -> Readiness:
    try:
        train, validation = choose_spans(db, None, None)
    except InputError as error:
        return Readiness(False, str(error))
    priced = [] if panel is None else [ticker for ticker in panel.closes if not is_index(ticker)]
    if not (set(priced) & set(listed) if listed else priced):
        return Readiness(False, "no listed stock has prices")
    if news is None or not news.in_a_window:
        return Readiness(False, "no article is from a morning")
    return Readiness(True, f"by default on {train}, validating on {validation}")


def _can_serve(db: Reader, model: Model, now: datetime) -> Readiness:
    calendar, features = trading_calendar(), model.features
    day = calendar.upcoming_day(now, model.window)
    previous = calendar.previous_day(day)
    history = len(db.news_stamps(calendar.previous_day(day, features.baseline_days), previous))
    closes = len(db.price_rows(model.tickers, previous, previous))
    detail = (
        f"the next forecast is for {day}; {history} of the {features.baseline_days} days before it have news"
    )
    if history < features.min_baseline_days:
        detail += f" (under {features.min_baseline_days}, so the model's own baseline is used)"
    return Readiness(
        True, f"{detail}; {closes} of {len(model.tickers)} stocks have their close of {previous}"
    )


def _model_warnings(model: Model, age: int) -> Iterator[Caveat]:
    if model.metadata.synthetic:
        yield Caveat("synthetic_model", "The active model was trained on synthetic data.")
    if age > STALE_AFTER_DAYS:
        yield Caveat("stale_model", f"The active model has seen no data since {model.metadata.seen_until}.")


def _price_warnings(panel: PricePanel, listed: list[str]) -> Iterator[Caveat]:
    priced = [ticker for ticker in panel.closes if not is_index(ticker)]
    if not listed:
        yield Caveat("no_stocks", "No stocks are listed, so no company names can be found in the news.")
    elif unlisted := sorted(set(priced) - set(listed)):
        yield Caveat(
            "unlisted_tickers", f"Priced but not listed, so left out of training: {named(unlisted)}."
        )
    if unpriced := sorted(set(listed) - set(panel.closes)):
        yield Caveat("unpriced_stocks", f"Listed but without prices: {named(unpriced)}.")
    if openless := [ticker for ticker in priced if panel.opens[ticker].isna().all()]:
        yield Caveat("no_opens", f"Without opens, so with no return that can be traded: {named(openless)}.")


def _clock_warnings(faults: list[ClockFault]) -> Iterator[Caveat]:
    def evidence(found: list[ClockFault]) -> str:
        strongest = max(found, key=lambda fault: fault.correlation)
        return (
            f"between {found[0].first} and {found[-1].last} "
            f"(rank correlation up to {strongest.correlation:.2f}, over {strongest.days} days)"
        )

    if early := [fault for fault in faults if fault.early]:
        yield Caveat(
            "news_leak",
            f"The morning's news already reports that day's trading and close {evidence(early)}. Its time zone is "
            f"probably mislabelled, or {option('morning_edition')} does not apply. This leak makes any backtest "
            "look too good: "
            "import the news into a new database with the right times.",
        )
    if late := [fault for fault in faults if not fault.early]:
        yield Caveat(
            "late_clock",
            f"The close is reported only hours after it {evidence(late)}, and midday reports know nothing of the "
            "day's trading. The times are probably late, as when UTC is read as New York time, so mornings lack "
            f"their freshest news: import it into a new database with the right {option('timezone')}.",
        )
