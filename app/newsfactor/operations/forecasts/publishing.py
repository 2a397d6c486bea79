"""Makes a morning's forecast from what is stored, records it, and explains it later."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from newsfactor.errors import NotFoundError
from newsfactor.market.calendar import Clock, Window, trading_calendar, utc_now
from newsfactor.market.quotes import Quote
from newsfactor.messages import Caveat
from newsfactor.model.forecaster import Forecaster
from newsfactor.model.history import History
from newsfactor.news.article import Article, article_frame
from newsfactor.news.mornings import in_window
from newsfactor.operations import responses
from newsfactor.operations.forecasts.documents import heading, listed_as, rename_caveats
from newsfactor.operations.models.registry import LoadedModels, keep
from newsfactor.operations.responses import shown_caveats, time_or_none
from newsfactor.operations.status.notices import SOURCE_CODES, source_caveats
from newsfactor.store.forecast_records import ForecastRecord
from newsfactor.store.store import Store
from newsfactor.store.transactions import Preview, Reader

# A worker answers polls from memory for this long after it last asked the database. So a revision is told to
# nobody until it has settled: by then, no worker or replica can still serve the one before.
LEASE_SECONDS = 0.05
# The event loop's timers round to milliseconds, and may fire that much early.
SETTLE_SECONDS = LEASE_SECONDS + 0.002

_RETURNS = ["log_return", "open_to_close_log_return"]


@dataclass(frozen=True)
class Morning:
    """Articles and quotes handed in for one day's forecast, and what their reader had to say about them."""

    day: date
    articles: Sequence[Article] = ()
    caveats: Sequence[Caveat] = ()
    quotes: Sequence[Quote] = ()


def preview_forecast(
    db: Reader, forecaster: Forecaster, morning: Morning, clock: Clock = utc_now
) -> ForecastRecord:
    """What `publish_forecast` would give. It stores nothing."""
    view = Preview(db, morning.articles, clock(), morning.quotes)
    return _forecast(view, forecaster, morning, view.added, clock)[0]


def publish_forecast(
    store: Store, models: LoadedModels, morning: Morning, clock: Clock = utc_now
) -> ForecastRecord:
    """Stores the articles, the quotes and the forecast together, or nothing.

    A forecast equal to the day's newest is not stored again, so a request is safe to repeat: it gets that
    revision, with its own counts and warnings.
    """
    # Reading the history is slow the first time, so the cache is filled before other writers have to wait.
    with store.reading() as view:
        models.active(view).history(morning.day, view)
    with store.writing() as db:
        forecaster = models.active(db)
        db.quote_records.add(morning.quotes)
        record, history = _forecast(db, forecaster, morning, db.news.add(morning.articles, clock()), clock)
        newest = db.forecasts.find(morning.day)
        if newest and _is_the_same(newest, record):
            return replace(newest, content=record.content)
        if not db.models.has(record.model_id):
            keep(db, forecaster.model)
        record = replace(record, revision=(newest.revision or 0) + 1 if newest else 1)
        state = db.news.state(trading_calendar().previous_day(morning.day), morning.day)
        db.forecasts.add(record, history.to_bytes(), state)
    return record


def find_forecast(db: Reader, day: date | None, revision: int | None, now: datetime) -> ForecastRecord:
    """With no `day`, the latest: that of the last date up to the coming morning.

    So neither a post for a past date nor a mistyped year displaces the forecast that bots trade on.
    """
    day = day or db.forecasts.nearest_day(_coming_day(db, now))
    if day is None:
        raise NotFoundError("no forecast has been made yet; post a morning to /v1/predictions")
    if record := db.forecasts.find(day, revision):
        return record
    if revision:
        raise NotFoundError(f"there is no revision {revision} for {day}", field="revision")
    raise NotFoundError(f"there is no forecast for {day}", field="date")


def explain_forecast(
    db: Reader, models: LoadedModels, record: ForecastRecord, asked: str, limit: int | None, now: datetime
) -> responses.Explanation:
    """One stock's forecast, split by term and by article, from the very inputs that it was made from."""
    found = listed_as([asked], record.forecast.tickers, db.ticker_history(), record.day)
    ticker, renamed = found[asked] or asked, rename_caveats(found, db.ticker_history())
    then = db.as_of(record)
    forecaster = models.by_id(then, record.model_id)
    history, state = then.forecasts.inputs(record)
    explanation = forecaster.explain(
        record.day, then.news.as_of(state), History.from_bytes(history), ticker, record.forecast
    )
    stock = forecaster.model.tickers.index(ticker)
    terms, articles = explanation.terms.iloc[:limit], explanation.articles.iloc[:limit]
    unlisted_terms = explanation.terms.iloc[len(terms) :][_RETURNS].sum()
    unlisted_articles = explanation.articles.iloc[len(articles) :][_RETURNS].sum()
    unlisted_articles += [explanation.rest_log_return, explanation.rest_open_to_close_log_return]
    shown = heading(record, now)
    shown["warnings"] += shown_caveats(renamed)
    return {
        **shown,
        **record.predictions()[stock],
        "name": forecaster.model.names[stock],
        "sector": forecaster.model.sectors[stock],
        "terms": terms.to_dict("records"),
        "articles": [
            row | {"published": time_or_none(row["published"])} for row in articles.to_dict("records")
        ],
        "rest": {"terms": unlisted_terms.to_dict(), "articles": unlisted_articles.to_dict()},
    }


def _coming_day(db: Reader, now: datetime) -> date:
    return trading_calendar().upcoming_day(now, db.models.active_window())


def _forecast(
    db: Reader, forecaster: Forecaster, morning: Morning, added: int, clock: Clock
) -> tuple[ForecastRecord, History]:
    """`db` already holds the morning's articles, of which `added` were new."""
    calendar, day, model = trading_calendar(), morning.day, forecaster.model
    result = forecaster.forecast_stored(day, db)
    counts: responses.ArticleCounts = {
        "used": result.articles_used,
        "added": added,
        "duplicates": len(morning.articles) - added,
        "outside_window": _outside_window(morning, model.window),
    }
    codes = {caveat.code for caveat in result.caveats}
    caveats = [*result.caveats, *(caveat for caveat in morning.caveats if caveat.code not in codes)]
    caveats += source_caveats(db, day, model.window, clock())
    # Read last, because a forecast is on time only if it exists before the cutoff.
    now = clock()
    if day > (coming := calendar.upcoming_day(now, model.window)):
        message = f"The coming morning is {coming}, so most news for {day} did not exist yet."
        caveats.append(Caveat("early_forecast", message))
    warnings = shown_caveats(dict.fromkeys(caveats))
    content = {"articles": counts, "warnings": warnings, **result.forecast.to_stored(model.metadata.limits)}
    return ForecastRecord(
        day, None, model.id, now, calendar.cutoff(day, model.window), content
    ), result.history


def _outside_window(morning: Morning, window: Window) -> int:
    if not morning.articles:
        return 0
    is_inside = in_window(article_frame(morning.articles), morning.day, window)
    return int((~is_inside).sum())


def _is_the_same(stored: ForecastRecord, new: ForecastRecord) -> bool:
    def outcome(record: ForecastRecord) -> tuple[object, ...]:
        content = record.content
        # A source that fails adds no article, nor an odd print a quote, and their warnings must be stored all the same.
        troubles = {warning["code"] for warning in content["warnings"]} & {*SOURCE_CODES, "quotes_set_aside"}
        return record.model_id, content["articles"]["used"], content["intensities"], troubles

    return outcome(stored) == outcome(new) and stored.predictions() == new.predictions()
