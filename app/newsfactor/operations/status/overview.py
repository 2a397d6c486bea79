"""Whether the stored data is enough to train and to serve, and what in it looks wrong."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime
from pathlib import Path

import pandas as pd

from newsfactor import shipped
from newsfactor.dataset.cache import FrameCache
from newsfactor.errors import InputError, ModelFileError
from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.market.panel import PricePanel, first_open_day
from newsfactor.market.records import is_index
from newsfactor.messages import Caveat, Progress
from newsfactor.model.caveats import about_model
from newsfactor.model.model import Model
from newsfactor.news.source_checks import SourceGrade
from newsfactor.operations.models.registry import BUNDLED, find_model, serving_name, shipped_model
from newsfactor.operations.status.coverage import (
    NewsStatus,
    PriceStatus,
    StoredRows,
    clock_warnings,
    earnings_status,
    grade_stored_news,
    news_status,
    price_status,
    price_warnings,
    provisional_warnings,
    quote_status,
    stored_panel,
    unlike_source,
)
from newsfactor.operations.status.notices import notice_caveats
from newsfactor.store.transactions import Reader
from newsfactor.training.sample import choose_spans

# Stored prices that end longer ago than this no longer describe the stocks.
_STALE_PRICE_DAYS = 5


@dataclass(frozen=True)
class ModelStatus:
    id: str
    bundled: bool
    preset: str
    stocks: int
    seen_until: date
    age_days: int
    shipped_as: str | None
    stocks_as_of: date


@dataclass(frozen=True)
class Readiness:
    """`limits` says what keeps the result from being as good as it could be."""

    ready: bool
    detail: str
    limits: tuple[str, ...] = ()


@dataclass(frozen=True)
class Status:
    stocks: int
    prices: PriceStatus | None
    news: NewsStatus | None
    model: ModelStatus | None
    train: Readiness
    serve: Readiness
    warnings: list[Caveat]
    grade: SourceGrade | None
    quotes: StoredRows | None
    earnings: StoredRows | None


def read_status(
    db: Reader,
    now: datetime,
    progress: Progress,
    cache_dir: Path | None = None,
    write_fault: str | None = None,
) -> Status:
    """`write_fault` is why the database takes no writes, if it does not."""
    cache, stocks = FrameCache(cache_dir, db.location), db.stocks()
    listed, panel = [stock.ticker for stock in stocks], stored_panel(db, cache)
    warnings: list[Caveat] = []
    model, model_status, grade = None, None, None
    try:
        model = find_model(db, serving_name(db))
    except ModelFileError as error:
        serve = Readiness(False, str(error))
    else:
        model_status = _model_status(model, now)
        serve = Readiness(False, write_fault) if write_fault else _can_serve(db, model, listed, panel, now)
        grade = _grade(db, model, cache)
        warnings += about_model(model.metadata, trading_calendar().upcoming_day(now, model.window))
        warnings += unlike_source(model, grade)

    news, tones = news_status(db, model.window if model else Window(), cache, progress) or (None, None)
    if panel is not None:
        if tones is not None:
            warnings += clock_warnings(tones, panel)
        warnings += price_warnings(panel, stocks)
    warnings += provisional_warnings(db.bars.provisional())
    warnings += notice_caveats(db)
    if news and not news.in_a_window:
        warnings.append(Caveat("no_morning_news", "No article is from between a close and the next cutoff."))
    prices = None if panel is None else price_status(panel)
    return Status(
        len(listed),
        prices,
        news,
        model_status,
        _can_train(db, listed, panel, news),
        serve,
        warnings,
        grade,
        quote_status(db),
        earnings_status(db),
    )


def _model_status(model: Model, now: datetime) -> ModelStatus:
    metadata = model.metadata
    shipped_as = next((name for name in shipped.MODELS if shipped_model(name).id == model.id), None)
    return ModelStatus(
        id=model.id,
        bundled=shipped_as == BUNDLED,
        preset=metadata.preset,
        stocks=len(model.tickers),
        seen_until=metadata.seen_until,
        age_days=(now.date() - metadata.seen_until).days,
        shipped_as=shipped_as,
        stocks_as_of=metadata.stocks_as_of,
    )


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


def _can_serve(
    db: Reader, model: Model, listed: Sequence[str], panel: PricePanel | None, now: datetime
) -> Readiness:
    """An empty database is ready, since a model has saved values. Stale prices or other stocks are not."""
    calendar, features = trading_calendar(), model.features
    day, last_closed = calendar.upcoming_day(now, model.window), calendar.previous_day(first_open_day(now))
    tickers = model.following(db.ticker_history()).tickers
    stored = set(listed) or {
        ticker for ticker in ([] if panel is None else panel.closes) if not is_index(ticker)
    }
    unknown = stored - set(tickers)
    if stored and unknown == stored:
        return Readiness(
            False,
            f"the model forecasts none of the {len(stored):,} stored stocks; run `newsfactor adapt --activate`",
        )

    retired = db.retired()
    tickers = tuple(ticker for ticker in tickers if ticker not in retired)
    recent = db.bars.adjusted(tickers, calendar.previous_day(last_closed, _STALE_PRICE_DAYS - 1), last_closed)
    if panel is not None and recent.empty:
        return Readiness(
            False,
            f"none of the model's {len(tickers):,} stocks has a close in the {_STALE_PRICE_DAYS} trading days to "
            f"{last_closed}, so a forecast for {day} would have no price to start from; import recent prices",
        )
    limits = []
    if missing := len(tickers) - int((recent["day"].dt.date == last_closed).sum()):
        limits.append(f"{missing:,} of the model's {len(tickers):,} stocks lack their close of {last_closed}")
    if unknown:
        limits.append(f"{len(unknown):,} of the {len(stored):,} stored stocks are not in the model")
    history = len(
        db.news_stamps(calendar.previous_day(day, features.baseline_days), calendar.previous_day(day))
    )
    if history < features.min_baseline_days:
        limits.append(
            f"{history} of the {features.baseline_days} days before it have news (under "
            f"{features.min_baseline_days}, so the model's own baseline is used)"
        )
    waiting = db.news.counts().get(day, 0)
    morning = f"with {waiting:,} articles so far" if waiting else "once its news is stored or posted"
    return Readiness(True, "; ".join([f"the next forecast is for {day}, {morning}", *limits]), tuple(limits))


def _grade(db: Reader, model: Model, cache: FrameCache) -> SourceGrade | None:
    def as_frame() -> pd.DataFrame:
        grade = grade_stored_news(db, model)
        return pd.DataFrame([asdict(grade)] if grade else [])

    rows = cache.get("grade", (model.id, db.news_stamps(date.min, date.max)), as_frame).to_dict("records")
    return SourceGrade(**rows[0]) if rows else None
