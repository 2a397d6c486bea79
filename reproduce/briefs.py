"""How many of each day's ten largest gaps the brief had, and how its line on the market did.

python -m reproduce.briefs REUTERS_FOLDER MODERN_FOLDER FEEDS_FOLDER

The models are those of `reproduce.quotes` and `reproduce.feeds`, and have seen none of these days.
"""

import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.quotes import quote_frame
from newsfactor.model.file import load_model
from newsfactor.model.forecaster import Forecaster, MorningResult
from newsfactor.model.model import Model
from newsfactor.operations.brief import MOST_MOVERS, movers, one_for_each_company
from newsfactor.operations.forecasts.listings import real_returns
from newsfactor.operations.forecasts.market import market_forecast
from newsfactor.operations.forecasts.publishing import Morning, preview_forecast
from newsfactor.scoring.intervals import estimate_ratio
from newsfactor.store.store import open_store
from newsfactor.store.transactions import Reader
from reproduce import feeds, quotes
from reproduce.current import train_as_current, train_on_reuters
from reproduce.datasets import imported, newsfactor
from reproduce.tables import shown, table

_HALF_AN_80_PERCENT_INTERVAL = 1.2816


class _WithoutQuotes(Reader):
    def quotes(self, first: date, last: date) -> pd.DataFrame:
        return quote_frame()


class _NewsAlone(Forecaster):
    def forecast_stored(self, day: date, source: Reader) -> MorningResult:
        return super().forecast_stored(day, _WithoutQuotes(source.connection))


def _mornings(db: Reader, model: Model, first: str, last: str) -> Iterator[dict]:
    with_quotes, news_alone = Forecaster(model), _NewsAlone(model)
    news_alone.history_reader = with_quotes.history_reader
    company = model.weights.loadings.peers.company
    for day in trading_calendar().days(date.fromisoformat(first), date.fromisoformat(last)):
        overall, daytime = (each.to_numpy()[0] for each in real_returns(db, day, day, model.tickers))
        by_gap = np.argsort(-np.nan_to_num(np.abs(overall - daytime)), kind="stable")
        largest = one_for_each_company(by_gap, model)[:MOST_MOVERS]
        for name, forecaster in {"with quotes": with_quotes, "news alone": news_alone}.items():
            if forecaster is with_quotes and db.quotes(day, day).empty:
                continue
            forecast = preview_forecast(db, forecaster, Morning(day)).forecast
            named, market = movers(forecast, model), market_forecast(forecast)
            is_named = np.isin(company[largest], company[named])
            error = abs(np.nanmean(overall) - market["log_return"]) / market["expected_move"]
            yield {
                "brief": name,
                "movers": len(named),
                "of ten": is_named.mean(),
                "the largest": is_named[0],
                "market inside": error < _HALF_AN_80_PERCENT_INTERVAL,
            }


def largest_gaps(title: str, url: str, model: Path, first: str, last: str) -> None:
    with open_store(url) as store, store.reading() as db:
        mornings = pd.DataFrame(_mornings(db, load_model(model), first, last))

    def mean(values: pd.Series) -> str:
        return shown(vars(estimate_ratio(values.to_numpy(float), np.ones(len(values)))), digits=0)

    table(
        title,
        "brief | mornings | movers a morning | of the ten largest gaps, % | the largest, % | market inside 80%, %",
        (
            [name, len(days), f"{days['movers'].mean():.1f}", *map(mean, map(days.get, days.columns[2:]))]
            for name, days in mornings.groupby("brief")
        ),
    )


def main(reuters_folder: Path, modern_folder: Path, feeds_folder: Path) -> None:
    with TemporaryDirectory() as folder:
        prior, model = Path(folder, "reuters.npz"), Path(folder, "model.npz")
        train_on_reuters(reuters_folder, prior)
        url, (train, validate) = imported(modern_folder), quotes.SPANS
        newsfactor(url, "train", "--train", train, "--validate", validate, "--out", model, "--prior", prior)
        largest_gaps("Modern news, January to April 2023", url, model, *quotes.PERIODS[quotes.WITH_QUOTES])
        url = imported(modern_folder, feeds_folder)
        train_as_current(url, prior, "2026-03-31", "2026-03-31", model)
        largest_gaps("Public feeds, April 2026", url, model, *feeds.APRIL)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
