"""All that a forecast takes from before its morning, read from the store and cached."""

import io
import threading
from dataclasses import dataclass
from datetime import date

import numpy as np

from newsfactor.dataset.loading import with_warm_up
from newsfactor.dataset.stored_data import StoredData
from newsfactor.market.calendar import trading_calendar
from newsfactor.market.exposures import Exposures, Returns, past_exposures
from newsfactor.model.formula import Array
from newsfactor.model.model import Model
from newsfactor.news.corpus import Corpus, in_order
from newsfactor.news.intensities import Baseline, morning_counts, past_baselines

_CACHED_DAYS = 500


@dataclass(frozen=True)
class History:
    """As stored history gives it, before a model's saved values fill what is missing."""

    baseline: Baseline
    exposures: Exposures

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez_compressed(buffer, allow_pickle=False, **self.baseline._asdict(), **self.exposures._asdict())
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "History":
        with np.load(io.BytesIO(content), allow_pickle=False) as saved:
            return cls(
                Baseline(*(saved[name] for name in Baseline._fields)),
                Exposures(*(saved[name] for name in Exposures._fields)),
            )


class HistoryReader:
    """Counts each earlier morning once, and again only when the stamps of its sessions change."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._lock = threading.Lock()
        self._mornings: dict[tuple[object, ...], tuple[Array, int]] = {}
        self._exposures: dict[tuple[date, str], Exposures] = {}

    def read(self, day: date, source: StoredData) -> History:
        with self._lock:
            return History(self._baseline(day, source), self._past_exposures(day, source))

    def _baseline(self, day: date, source: StoredData) -> Baseline:
        calendar, features = trading_calendar(), self._model.features
        days = calendar.days(calendar.previous_day(day, features.baseline_days), day)
        stamps = source.news_stamps(calendar.previous_day(days[0]), calendar.previous_day(day))
        counts, volumes = np.zeros((len(days), len(self._model.terms))), np.zeros(len(days), np.int64)
        for row, past in enumerate(days[:-1]):
            first = past if self._model.window.start == "previous_close" else calendar.previous_day(past)
            if first in stamps or past in stamps:
                key = (past, stamps.get(first), stamps.get(past))
                # Taken out and put back, so that the least recently used come first.
                cached = self._mornings.pop(key, None)
                self._mornings[key] = cached or self._count(first, past, source)
                counts[row], volumes[row] = self._mornings[key]
        for old in list(self._mornings)[:-_CACHED_DAYS]:
            del self._mornings[old]
        return Baseline(*(np.array(part[-1]) for part in past_baselines(counts, volumes, features)))

    def _count(self, first_session: date, day: date, source: StoredData) -> tuple[Array, int]:
        model = self._model
        mornings = Corpus.of(in_order(source.articles(first_session, day))).mornings([day], model.window)
        terms = model.counter.read(mornings.tokens, model.features.signs).terms
        return morning_counts(mornings, terms, model.features)[0], len(mornings.day)

    def _past_exposures(self, day: date, source: StoredData) -> Exposures:
        key = (day, source.price_stamp())
        if key not in self._exposures:
            days = with_warm_up(day, day)
            prices = source.prices(days[0], trading_calendar().previous_day(day))
            exposures = past_exposures(Returns.of(prices, days, self._model.tickers))
            self._exposures = {key: Exposures(*(part[-1].copy() for part in exposures))}
        return self._exposures[key]
