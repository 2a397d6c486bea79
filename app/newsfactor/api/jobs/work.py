"""The work of the routes that parse, compute or write. It runs in the job process, and knows no HTTP."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from typing import Any

from newsfactor.api.jobs.uploads import Upload, content_of
from newsfactor.api.plumbing.spelling import as_parameter
from newsfactor.errors import InputError, NewsfactorError
from newsfactor.market.calendar import Window, trading_calendar
from newsfactor.messages import spell
from newsfactor.operations.brief import Briefs
from newsfactor.operations.data.imports import store_prices, transaction
from newsfactor.operations.data.quotes_and_earnings import store_earnings, store_quotes
from newsfactor.operations.forecasts import publishing
from newsfactor.operations.forecasts.documents import document, listed_as, rename_warnings, to_json
from newsfactor.operations.forecasts.listings import MorningPage, morning_articles, morning_events
from newsfactor.operations.forecasts.outcomes import returns_document
from newsfactor.operations.forecasts.publishing import Clock, Morning
from newsfactor.operations.forecasts.track_record import track_record
from newsfactor.operations.models import registry
from newsfactor.readers.bodies import (
    Item,
    PostedRows,
    read_posted_articles,
    read_posted_earnings,
    read_posted_prices,
    read_posted_quotes,
)
from newsfactor.readers.summary import Summary
from newsfactor.settings import Settings
from newsfactor.store.preview import Preview
from newsfactor.store.reader import Reader
from newsfactor.store.store import Store

# A client is better told to try again than kept waiting behind an import.
LOCK_SECONDS = 15.0
_REHEARSAL = b'["Stock futures rise"]'
_DAYS_OF_A_PAUSE = 20

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ArticleQuery:
    """What a post says in its query, since a vendor's reply has no place for it."""

    day: date | None
    dry_run: bool
    first_times: bool
    new_york_clock: Sequence[str]


class Jobs:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self._settings, self._clock = settings, clock
        self._store = Store(settings.database_url, LOCK_SECONDS)
        self._models = registry.LoadedModels()
        self._briefs = Briefs(self._models)
        self._track_record = lru_cache(maxsize=4)(self._score)

    def warm_up(self) -> None:
        """Rehearses the first post: it reads the history and loads all that a post needs, and stores nothing."""
        try:
            with self._store.reading() as db:
                day = _next_morning(db, self._models.active(db).model.window, self._clock())
            self.post_morning(_REHEARSAL, ArticleQuery(day, True, False, ()), intensities=False)
        except NewsfactorError as error:
            logger.warning("not ready yet: %s", error)

    def close(self) -> None:
        self._store.close()

    def post_morning(
        self, body: Upload, query: ArticleQuery, intensities: bool
    ) -> tuple[bytes, date, int | None]:
        """The answer, its date and its revision."""
        morning, dry_run = self._read(body, query, for_forecast=True)
        if dry_run:
            with self._store.reading() as db:
                forecast = publishing.preview_forecast(db, self._models.active(db), morning, self._clock)
        else:
            forecast = publishing.publish_forecast(self._store, self._models, morning, self._clock)
            fields = {"date": str(forecast.day), "revision": forecast.revision, "late": forecast.late}
            logger.info("forecast", extra={"fields": fields | forecast.content["articles"]})
        answer = to_json(document(forecast, self._clock(), intensities=intensities))
        return answer, forecast.day, forecast.revision

    def post_articles(self, body: Upload, query: ArticleQuery) -> bytes:
        morning, dry_run = self._read(body, query, for_forecast=False)
        if dry_run:
            with self._store.reading() as view:
                added = Preview(view, morning.articles, self._clock()).added
        else:
            with self._store.writing() as db:
                db.add_quotes(morning.quotes)
                added = db.add_articles(morning.articles, self._clock())
        counts = {"added": added, "duplicates": len(morning.articles) - added}
        return to_json(counts | {"warnings": list(morning.caveats)})

    def post_prices(self, body: Upload, ticker: str | None, dry_run: bool) -> bytes:
        posted = self._read_rows(read_posted_prices, body, ticker)
        with transaction(self._store, dry_run=dry_run or posted.dry_run) as db:
            summary = store_prices(db, posted)
        return _stored_rows(summary)

    def post_quotes(self, body: Upload, ticker: str | None, dry_run: bool) -> bytes:
        posted = self._read_rows(read_posted_quotes, body, ticker)
        with transaction(self._store, dry_run=dry_run or posted.dry_run) as db:
            store_quotes(db, posted.rows, posted.summary)
        return _stored_rows(posted.summary)

    def post_earnings(self, body: Upload, ticker: str | None, dry_run: bool) -> bytes:
        posted = self._read_rows(read_posted_earnings, body, ticker)
        with transaction(self._store, dry_run=dry_run or posted.dry_run) as db:
            store_earnings(db, posted.rows, posted.summary, posted.received)
        return _stored_rows(posted.summary)

    def activate(self, name: str, dry_run: bool) -> bytes:
        with self._store.reading() as db:
            model = registry.find_model(db, name)
            previous = db.models.active_id() or self._models.active(db).model.id
        if not dry_run:
            registry.register(self._store, model, activate=True)
        return to_json({"active": model.id, "previous": previous})

    def explain(self, day: date, revision: int | None, ticker: str, limit: int | None) -> bytes:
        now = self._clock()
        with self._store.reading() as db:
            forecast = publishing.find_forecast(db, day, revision, now)
            history, listed = db.ticker_history(), forecast.forecast.tickers
            found = listed_as([ticker], listed, history, day)
            shown = publishing.explain_forecast(
                db, self._models, forecast, found[ticker] or ticker, limit, now
            )
        shown["warnings"] += rename_warnings(found, history)
        return to_json(shown)

    def articles(
        self, day: date | None, rows: slice, marks: list[int] | None, outside_window: bool
    ) -> MorningPage:
        with self._store.reading() as db:
            window = self._models.active(db).model.window
            day = day or trading_calendar().upcoming_day(self._clock(), window)
            return morning_articles(db, day, window, rows, marks, outside_window)

    def events(
        self, day: date | None, rows: slice, marks: list[int] | None, tickers: list[str]
    ) -> MorningPage:
        with self._store.reading() as db:
            model = self._models.active(db).model
            day = day or trading_calendar().upcoming_day(self._clock(), model.window)
            return morning_events(db, day, model, rows, marks, tickers)

    def returns(self, day: date, days: int, tickers: list[str]) -> bytes:
        with self._store.reading() as db:
            return to_json(returns_document(db, day, days, tickers))

    def brief(self, day: date | None, revision: int | None, watchlist: list[str]) -> dict[str, Any]:
        now = self._clock()
        with self._store.reading() as db:
            return self._briefs.of_forecast(
                db, publishing.find_forecast(db, day, revision, now), watchlist, now
            )

    def performance(self, first: date, last: date, model_id: str | None) -> bytes:
        with self._store.reading() as db:
            stamp = db.price_stamp()
            if model_id is not None:
                model_id = registry.find_model(db, model_id).id
        return self._track_record(first, last, model_id, (self._store.version(), stamp))

    def _score(self, first: date, last: date, model_id: str | None, version: object) -> bytes:
        """`version` only keys the cache."""
        with self._store.reading() as db:
            return to_json(track_record(db, first, last, model_id))

    def _read_rows(
        self, read: Callable[..., PostedRows[Item]], body: Upload, ticker: str | None
    ) -> PostedRows[Item]:
        return read(
            content_of(body),
            ticker=ticker,
            now=self._clock(),
            max_depth=self._settings.max_json_depth,
            max_elements=self._settings.max_json_elements,
        )

    def _read(self, body: Upload, query: ArticleQuery, for_forecast: bool) -> tuple[Morning, bool]:
        """The articles and quotes, and whether the query or the body asks for a dry run."""
        calendar, settings, now = trading_calendar(), self._settings, self._clock()
        if day := query.day:
            default = calendar.require_trading_day(day)
        else:
            with self._store.reading() as db:
                default = calendar.upcoming_day(now, self._models.active(db).model.window)
        posted = read_posted_articles(
            content_of(body),
            default_day=default,
            now=now,
            max_articles=settings.max_articles,
            max_characters=settings.max_article_characters,
            max_depth=settings.max_json_depth,
            max_elements=settings.max_json_elements,
            for_forecast=for_forecast,
            first_times=query.first_times,
            new_york_clock=query.new_york_clock,
        )
        if day and posted.day and day != posted.day:
            raise InputError(f"the query says {day} and the body {posted.day}; give one date", field="date")
        caveats = [caveat.spelled(as_parameter) for caveat in posted.caveats]
        morning = Morning(
            calendar.require_trading_day(posted.day or default), posted.articles, caveats, posted.quotes
        )
        return morning, query.dry_run or posted.dry_run


def _next_morning(db: Reader, window: Window, now: datetime) -> date:
    """The coming one. If the stored news ends well before it, as in a replay, the one after that news."""
    calendar, stored = trading_calendar(), db.news_span()
    coming = calendar.upcoming_day(now, window)
    if stored and stored[1] < calendar.previous_day(coming, _DAYS_OF_A_PAUSE):
        return calendar.next_day(stored[1])
    return coming


def _stored_rows(summary: Summary) -> bytes:
    set_aside = [
        {"reason": spell(reason, as_parameter), "count": each.count, "examples": each.examples}
        for reason, each in summary.set_aside.items()
    ]
    counts = {name: getattr(summary, name) for name in ("read", "added", "replaced", "already_there")}
    warnings = [caveat.spelled(as_parameter) for caveat in summary.caveats]
    return to_json(counts | {"set_aside": set_aside, "warnings": warnings})
