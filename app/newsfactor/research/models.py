"""Training, loading and using a model."""

from collections.abc import Iterator
from os import PathLike
from typing import Any, cast, get_args

import pandas as pd

from newsfactor import shipped
from newsfactor.dataset.loading import load_dataset
from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.model import model as stored
from newsfactor.model.events import events_read
from newsfactor.model.file import load_model, save_model
from newsfactor.model.forecaster import Forecaster
from newsfactor.model.metadata import Preset, TrainingOptions, minutes_before_open
from newsfactor.operations.models.adapting import adapt_to
from newsfactor.operations.models.registry import require_folder, shipped_model
from newsfactor.operations.models.training import TrainingRequest, data_caveats, fit_caveats, plan_training
from newsfactor.readers.cells.tickers import requested_ticker
from newsfactor.report.model_summary import limit_rule_lines, validation_rows
from newsfactor.report.text_table import HORIZON_HEADERS, TextTable
from newsfactor.research.arguments import (
    Day,
    FilePath,
    day_of,
    optional_day,
    path_of,
    require_choice,
    require_count,
    span_of,
)
from newsfactor.research.display import Block, as_html, as_text, progress_for, warn, worded_errors
from newsfactor.research.frames import Earnings, FrameData, News, Prices, Quotes, Stocks, holds_quotes
from newsfactor.research.mornings import Texts, all_articles, first_mornings, morning_data
from newsfactor.solvers.path import Solver
from newsfactor.training import run as training
from newsfactor.training.parallel import workers

_MOST_FACTORS = 200


class Model:
    """A trained model, from `train`, `load` or `adapt`. Nothing changes it, and it can be pickled."""

    def __init__(self, model: stored.Model, prior: stored.Model | None = None) -> None:
        # A walk-forward backtest trains from the prior again, and a model's file holds only its id.
        self._model, self._prior = model, prior

    @property
    def id(self) -> str:
        """A digest of its content: the same data and options give the same id here and on the command line."""
        return self._model.id

    @property
    def stocks(self) -> pd.DataFrame:
        """The stocks that it forecasts: `name` and `sector`, indexed by ticker."""
        model = self._model
        return pd.DataFrame({"name": model.names, "sector": model.sectors}, self._tickers())

    @property
    def metadata(self) -> dict[str, Any]:
        """Its spans, settings and validation scores, as plain JSON values."""
        return self._model.metadata.model_dump(mode="json")

    def save(self, path: FilePath) -> None:
        """Writes one `.npz` file, for `load` or for `newsfactor models activate`."""
        file = path_of(path)
        require_folder(file)
        save_model(self._model, file)

    def forecast(
        self,
        day: Day,
        news: pd.DataFrame | News | Texts,
        prices: pd.DataFrame | Prices | None = None,
        stocks: pd.DataFrame | Stocks | Quotes | None = None,
        earnings: pd.DataFrame | Earnings | None = None,
        *,
        quotes: pd.DataFrame | Quotes | None = None,
    ) -> pd.DataFrame:
        """One trading day's forecast, from what was known at its cutoff. Later rows are passed over.

        Args:
            news: a frame as for `News`, best with the half year before, which shows what is usual. Or that
                morning alone: a list of texts, a list of mappings like the rows of such a frame, or a frame with
                no times. The model's saved values then stand in for history.
            prices: as for `Prices`, best with the half year before. Without them no forecast is in dollars.
            stocks: as for `Stocks`. Only `from` and `until` are used, to flag those not listed on that day.
            earnings: the dates of reports, as for `Earnings`, best with those of earlier years.
            quotes: trades since the previous close, as for `Quotes`. They may also stand in the place of `stocks`,
                as in `forecast(day, news, prices, quotes, earnings)`.

        Returns:
            Stocks × 19, indexed by ticker, with a column for each member of a prediction: `log_return`,
            `direction`, `probability_up`, `open_to_close_log_return` and so on. `flags` holds lists of codes.
            `log_return` includes the overnight gap, which an order at the open cannot earn. `attrs` has the
            `date`, the `model`'s id, the number of `articles` used, and the `warnings` by code. Those in `notes`
            are lasting facts about the model and its history, and are not issued as Python warnings.
        """
        if quotes is None and holds_quotes(stocks):
            stocks, quotes = None, cast("pd.DataFrame | Quotes", stocks)
        with worded_errors():
            date = trading_calendar().require_trading_day(day_of(day, "day"))
            data, remarks = morning_data(date, news, prices, stocks, quotes, earnings)
            result = Forecaster(self._model).forecast_stored(date, data)
        frame = result.forecast.table().droplevel("date")
        messages = warn(result.caveats, fold_notes=True) | warn(remarks, "News", fold_notes=True)
        frame.attrs = {
            "date": str(date),
            "model": self.id,
            "articles": result.articles_used,
            "warnings": messages,
            "notes": [each.code for each in (*result.caveats, *remarks) if each.level == "note"],
        }
        return frame

    def explain(
        self,
        day: Day,
        ticker: str,
        news: pd.DataFrame | News | Texts,
        prices: pd.DataFrame | Prices | None = None,
        quotes: pd.DataFrame | Quotes | None = None,
        earnings: pd.DataFrame | Earnings | None = None,
    ) -> pd.DataFrame:
        """One stock's forecast, split by article. The other arguments are as for `forecast`.

        Returns:
            A row for each article that bears on it, largest first: `title`, `published`, `url`, `log_return` and
            `open_to_close_log_return`. The last row is the part that comes from no article, such as that of quotes
            and past prices, so each column of returns adds up to the forecast. `attrs["terms"]` has the same
            forecast split by word, event and peer, as records for `pd.DataFrame`.
        """
        with worded_errors():
            date = trading_calendar().require_trading_day(day_of(day, "day"))
            if not isinstance(ticker, str):
                raise InputError(f"ticker must be a text, not {type(ticker).__name__}", field="ticker")
            data, remarks = morning_data(date, news, prices, None, quotes, earnings)
            forecaster = Forecaster(self._model)
            result = forecaster.forecast_stored(date, data)
            articles = data.articles(trading_calendar().previous_day(date), date)
            found = forecaster.explain(
                date, articles, result.history, requested_ticker(ticker), result.forecast
            )
        rest = {
            "title": "(no article: what is usual, past prices and quotes)",
            "url": "",
            "log_return": found.rest_log_return,
            "open_to_close_log_return": found.rest_open_to_close_log_return,
        }
        frame = pd.concat([found.articles, pd.DataFrame([rest])], ignore_index=True)
        messages = warn(result.caveats, fold_notes=True) | warn(remarks, "News", fold_notes=True)
        frame.attrs = {"terms": found.terms.to_dict("records"), "warnings": messages}
        return frame

    def read(self, news: pd.DataFrame | News | Texts) -> pd.DataFrame:
        """The events that it finds in `news`: a frame as for `News`, or a list of texts.

        Returns:
            A row for each article, stock and event, by time: `published`, `date`, `ticker`, `event`, `sign` and
            `title`. `date` is the first morning whose cutoff comes after the article, so nothing known on that
            morning is from later. `sign` is +1 for good news, −1 for bad and 0 for an event with no direction.
            Every telling of an event is listed. A model of the paper's preset reads none.
        """
        with worded_errors():
            articles = all_articles(news)
        events = events_read(self._model, articles)
        events["date"] = first_mornings(articles.iloc[events["article"]], self._model.window)
        return events[["published", "date", "ticker", "event", "sign", "title"]]

    def adapt(
        self,
        prices: pd.DataFrame | Prices | None,
        stocks: pd.DataFrame | Stocks | None = None,
        *,
        end: Day | None = None,
    ) -> "Model":
        """A new model with this one's reading of news, for other stocks. It needs no news.

        Args:
            prices: as for `Prices`, best with a year or more. A stock without any starts from its sector's values.
            stocks: as for `Stocks`. By default all that have prices, which then have no names to be found by.
            end: use no later prices, so that the days after it can be backtested.
        """
        with worded_errors():
            until = optional_day(end, "end")
            model, caveats = adapt_to(FrameData.read(None, prices, stocks), self._model, until)
        warn(caveats)
        return Model(model, self._prior)

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def _tickers(self) -> pd.Index:
        return pd.Index(self._model.tickers, name="ticker")

    def _blocks(self) -> Iterator[Block]:
        model, metadata = self._model, self._model.metadata
        yield (
            f"Model {model.id} ({metadata.preset} preset{', SYNTHETIC data' if metadata.synthetic else ''}): "
            f"{len(model.tickers):,} stocks and {len(model.terms):,} terms, learned from {metadata.learned_from}."
        )
        yield " ".join(f"{line.capitalize()}." for line in limit_rule_lines(model))
        if rows := validation_rows(model):
            whose = f" of {metadata.adapted_from}, on its own stocks," if metadata.adapted_from else ""
            title = f"Validation{whose} on {metadata.validation}, with 95% intervals"
            yield TextTable(title, ("", *HORIZON_HEADERS), rows)


def load(name: FilePath = "current") -> Model:
    """The model in a file, or a shipped one: `"current"` has today's stocks, and `"bundled"` those of 2013."""
    is_shipped = isinstance(name, str) and name in shipped.MODELS and not path_of(name).is_file()
    return Model(shipped_model(str(name)) if is_shipped else load_model(path_of(name)))


def model_of(given: Model | FilePath, name: str) -> Model:
    if isinstance(given, Model):
        return given
    if not isinstance(given, str | PathLike):
        raise InputError(
            f"{name} must be a Model, a shipped model's name or a path, not {type(given).__name__}",
            field=name,
        )
    return load(given)


def train(
    news: pd.DataFrame | News,
    prices: pd.DataFrame | Prices,
    stocks: pd.DataFrame | Stocks | None = None,
    *,
    quotes: pd.DataFrame | Quotes | None = None,
    earnings: pd.DataFrame | Earnings | None = None,
    train: tuple[Day, Day] | None = None,
    validate: tuple[Day, Day] | None = None,
    prior: Model | FilePath | None = None,
    preset: Preset = "default",
    refit: bool = False,
    cutoff: str = "09:25",
    factors: int = 10,
    words: int | None = None,
    solver: Solver = "alternating",
    unbounded: bool = False,
    jobs: int = 1,
    verbose: bool = False,
) -> Model:
    """Fits a model, as `newsfactor train` does after an import of the same rows.

    Args:
        news: a row an article, as for `News`.
        prices: a row for each day and ticker, or days × tickers, as for `Prices`.
        stocks: a row a stock, as for `Stocks`. By default all that have prices, which then have no names to be
            found by.
        quotes: trades from outside the regular hours, as for `Quotes`.
        earnings: the dates of reports, as for `Earnings`.
        train: the first and last day to fit on. By default all before `validate`.
        validate: later days, which choose settings. By default the last fifth.
        prior: draw the weights toward this model's, such as `"current"`. Three months of news are then enough.
        preset: the best forecaster, or the paper's.
        refit: with the settings chosen, fit on both spans.
        cutoff: news counts up to this New York time.
        factors: the number of factors. A prior brings its own.
        words: frequent words to keep: 2,000, or 1,000 with the paper preset.
        solver: both minimise the same objective.
        unbounded: leave the loadings without a bound, as the paper does.
        jobs: processes for the search; -1 is one for each core.
        verbose: print each step to standard error.
    """
    require_choice(preset, "preset", get_args(Preset))
    require_choice(solver, "solver", get_args(Solver))
    require_count(factors, "factors", most=_MOST_FACTORS)
    require_count(jobs, "jobs", least=-1)
    if words is not None:
        require_count(words, "words")
    with worded_errors(), workers(jobs, None):
        options = TrainingOptions(
            preset=preset,
            refit=bool(refit),
            factors=int(factors),
            words=words and int(words),
            minutes_before_open=minutes_before_open(str(cutoff)),
            solver=solver,
            bounded=not unbounded,
        )
        start = None if prior is None else model_of(prior, "prior")._model
        request = TrainingRequest(
            span_of(train, "train"), span_of(validate, "validate"), options, prior=start
        )
        progress = progress_for(verbose)
        source = FrameData.read(news, prices, stocks, quotes, earnings)
        plan = plan_training(source, request, progress)
        dataset = load_dataset(source, plan.train.first, plan.validation.last)
        model = training.train(dataset, plan, progress, start)
    warn([*data_caveats(dataset, model.tickers, plan), *fit_caveats(model, plan)])
    return Model(model, start)
