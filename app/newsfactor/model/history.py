"""All that a forecast takes from before its morning, read from the store and cached."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from cachetools import LRUCache

from newsfactor.dataset.cache import FrameCache
from newsfactor.dataset.known_at_cutoff import ReportDays, earnings_span, first_price_day, report_days
from newsfactor.dataset.loading import StoredData, with_warm_up
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.exposures import Exposures, past_exposures, returns_of
from newsfactor.model.file import pack, unpack
from newsfactor.model.inputs import Array
from newsfactor.model.model import Model
from newsfactor.news.habits import Habits, morning_habits, past_habits
from newsfactor.news.mornings import READ_COLUMNS, in_order, mornings_of, place_in_mornings
from newsfactor.news.reading import BATCH_BYTES
from newsfactor.news.terms.intensities import Baseline, morning_counts, past_baselines

Answer = TypeVar("Answer")

_CACHED_DAYS = 500


class LastAnswer(Generic[Answer]):
    """A cache of one entry. Keys need only be comparable. Threads may share it, and at worst work a value out twice."""

    def __init__(self) -> None:
        self._last: tuple[object, Answer] | None = None

    def get(self, key: object, work_out: Callable[[], Answer]) -> Answer:
        last = self._last
        if last is None or last[0] != key:
            last = self._last = key, work_out()
        return last[1]


@dataclass(frozen=True, eq=False)
class History:
    """As stored history gives it, before a model's saved values fill what is missing.

    For one day, or with a leading axis of days.
    """

    baseline: Baseline
    habits: Habits
    exposures: Exposures
    report_days: ReportDays

    def on(self, days: Any) -> "History":
        """Indexed along the axis of days. `np.newaxis` gives one day's history such an axis."""
        return History(*(group._make(np.array(values[days]) for values in group) for group in self._groups))

    def to_bytes(self) -> bytes:
        return self._packed

    @cached_property
    def _packed(self) -> bytes:
        return pack(_by_name(self._groups))

    @property
    def _groups(self) -> tuple[Any, ...]:
        return self.baseline, self.habits, self.exposures, self.report_days

    @classmethod
    def from_bytes(cls, content: bytes) -> "History":
        saved = unpack(content)
        # Schemas 0001 and 0002 lack some of the arrays.
        shape = saved["market"].shape
        habits, exposures = (
            Habits(np.zeros(shape), np.array(0.0)),
            Exposures.without_history(saved["volatility"], saved["market"]),
        )
        saved = _by_name([habits, exposures, ReportDays.none(shape)]) | saved
        kinds: tuple[Any, ...] = (Baseline, Habits, Exposures, ReportDays)
        return cls(*(kind._make(saved[name] for name in kind._fields) for kind in kinds))


def _by_name(groups: Iterable[Any]) -> dict[str, Any]:
    """The fields of named tuples, which all have names of their own."""
    return {name: values for group in groups for name, values in group._asdict().items()}


class _Tally(NamedTuple):
    """One morning's weighted term counts, number of articles, and habits."""

    counts: Array
    volume: int
    mentions: Array
    reports: float


class HistoryReader:
    """Counts each earlier morning once, and again only when the stamps of its sessions change."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._lock = threading.Lock()
        self._tallies: LRUCache[str, _Tally] = LRUCache(_CACHED_DAYS)
        self._history = LastAnswer[History]()
        self._exposures, self._reports = LastAnswer[Exposures](), LastAnswer[ReportDays]()

    def read(self, day: date, source: StoredData) -> History:
        """The same object for as long as what it is made from stays the same."""
        calendar = trading_calendar()
        days = calendar.days(calendar.previous_day(day, self._model.features.baseline_days), day)
        stamps = source.news_stamps(calendar.previous_day(days[0]), calendar.previous_day(day))
        prices, earnings = (day, source.price_stamp()), source.earnings_stamp()

        def work_out() -> History:
            exposures = self._exposures.get(prices, lambda: self._past_exposures(day, source))
            reports = self._reports.get((prices, earnings), lambda: self._report_days(day, source))
            return History(*self._past_news(days, stamps, source), exposures, reports)

        with self._lock:
            return self._history.get((prices, stamps, earnings), work_out)

    @contextmanager
    def cached_in(self, cache: FrameCache) -> Iterator[None]:
        """Starts from the mornings that an earlier command has counted, and saves any new ones for the next."""
        version = (self._model.id, self._model.tickers)
        if (saved := cache.find("history", version)) is not None:
            with self._lock:
                self._tallies.update({key: _Tally(*row) for key, *row in saved.itertuples()})
        yield
        with self._lock:
            counted = pd.DataFrame(list(self._tallies.values()), list(self._tallies), _Tally._fields)
        if set(counted.index) - set(() if saved is None else saved.index):
            cache.put("history", version, counted)

    def _past_news(
        self, days: list[date], stamps: dict[date, str], source: StoredData
    ) -> tuple[Baseline, Habits]:
        """For the last of `days`."""
        model = self._model
        keys = {
            past: f"{past} {stamps.get(self._first_session(past))} {stamps.get(past)}"
            for past in days[:-1]
            if self._first_session(past) in stamps or past in stamps
        }
        counted = {past: self._tallies[key] for past, key in keys.items() if key in self._tallies}
        counted |= self._count([past for past in keys if past not in counted], source)
        self._tallies.update({keys[past]: tally for past, tally in counted.items()})

        empty = _Tally(np.zeros(len(model.terms)), 0, np.zeros(len(model.tickers)), 0.0)
        tallies = [counted.get(past, empty) for past in days]
        counts, volumes, mentions, reports = map(np.array, zip(*tallies, strict=True))
        baselines = past_baselines(counts, volumes, model.features)
        habits = past_habits(Habits(mentions, reports), volumes, model.features.baseline_days)
        last_baseline = Baseline._make(np.array(by_day[-1]) for by_day in baselines)
        last_habits = Habits._make(np.array(by_day[-1]) for by_day in habits)
        return last_baseline, last_habits

    def _first_session(self, day: date) -> date:
        return day if self._model.window.start == "previous_close" else trading_calendar().previous_day(day)

    def _count(self, days: Sequence[date], source: StoredData) -> dict[date, _Tally]:
        """Mornings are read together, since every reading has a fixed cost, but only a batch at a time."""
        tallies: dict[date, _Tally] = {}
        waiting: list[date] = []
        sessions: dict[date, pd.DataFrame] = {}
        size = 0
        for day in days:
            waiting.append(day)
            for session in sorted({self._first_session(day), day} - sessions.keys()):
                articles = sessions[session] = source.articles(session, session)
                size += articles["title"].nbytes + articles["text"].nbytes
            if day == days[-1] or size > BATCH_BYTES:
                tallies |= self._tally(waiting, pd.concat(sessions.values()))
                waiting, sessions, size = [], {}, 0
        return tallies

    def _tally(self, days: list[date], articles: pd.DataFrame) -> dict[date, _Tally]:
        model = self._model
        # Sorting is slow, so first those are left out that are in no morning.
        inside = in_order(mornings_of(articles[READ_COLUMNS], days, model.window)[1])
        mornings, _ = place_in_mornings([inside], days, model.window)
        reading = model.reader.read(inside, model.features.signs)
        mornings = mornings.with_filler(reading.is_filler)
        counts = morning_counts(mornings, reading.terms, model.features)
        habits = morning_habits(mornings, reading, len(model.tickers))
        return dict(zip(days, map(_Tally, counts, mornings.volumes, *habits), strict=True))

    def _past_exposures(self, day: date, source: StoredData) -> Exposures:
        days = with_warm_up(day, day)
        prices = source.prices(days[0], trading_calendar().previous_day(day))
        exposures = past_exposures(returns_of(prices, days, self._model.tickers))
        return Exposures(*(part[-1].copy() for part in exposures))

    def _report_days(self, day: date, source: StoredData) -> ReportDays:
        earnings, tickers = source.earnings(*earnings_span(day, day)), self._model.tickers
        if earnings.empty:
            return ReportDays.none((len(tickers),))
        prices = source.prices(first_price_day(day), trading_calendar().previous_day(day))
        return ReportDays._make(values[0] for values in report_days(earnings, prices, [day], tickers))
