"""What a forecast should admit about its model and its input."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from newsfactor.dataset.known_at_cutoff import LastQuotes
from newsfactor.market.exposures import MIN_PRICE_DAYS, PREVIOUS_RETURN
from newsfactor.messages import Caveat, first_few
from newsfactor.model.forecast import Forecast
from newsfactor.model.history import History
from newsfactor.model.metadata import Metadata
from newsfactor.model.model import Model
from newsfactor.news.findings import Reading
from newsfactor.news.habits import fresh_reports
from newsfactor.news.mornings import Mornings
from newsfactor.news.terms.intensities import or_saved

STALE_AFTER_DAYS = 365
# A wire's Monday has twice the articles of its Tuesday, and that is still ordinary.
UNUSUAL_VOLUME = 4
NO_OPEN_TO_CLOSE_SKILL = Caveat(
    "no_open_to_close_skill", "No open-to-close forecast: the model showed no skill there in validation."
)
_NAMED = 5


def caveats(
    model: Model, morning: Mornings, reading: Reading, history: History, forecast: Forecast
) -> Iterator[Caveat]:
    """For the one day of `forecast`."""
    yield from about_model(model.metadata, morning.days[0])
    yield from _about_history(model, history)
    yield from _about_prices(model, history, forecast)
    yield from _about_news(model, morning, reading, history)
    if not forecast.log_return.any():
        message = 'No term that the model weighs stands out. Every forecast is 0, and "down" is no call.'
        yield Caveat("no_signal", message)


def about_model(metadata: Metadata, day: date) -> Iterator[Caveat]:
    if metadata.synthetic:
        yield Caveat(
            "synthetic_model", "The model was trained on synthetic data and says nothing about markets."
        )
    list_as_of = metadata.dated_list.as_of
    list_is_stale = (day - list_as_of).days > STALE_AFTER_DAYS
    if (day - metadata.seen_until).days > STALE_AFTER_DAYS:
        yield Caveat(
            "stale_model",
            f"The model's news weights are from {metadata.seen_until} or earlier"
            f"{'' if list_is_stale else f', though its stock list is from {list_as_of}'}. Wording and "
            "publishers change slowly; train on recent news with this model as the prior.",
        )
    elif day <= metadata.seen_until:
        yield Caveat(
            "in_sample",
            f"The model was trained on data to {metadata.seen_until}, so its forecast for {day} is hindsight.",
        )
    if list_is_stale:
        yield Caveat(
            "stale_stocks",
            f"The model's stock list is from {list_as_of}, and its loadings from {metadata.stocks_as_of}; companies "
            "and tickers have changed since. Import a current list and adapt the model, or, if the list is still "
            "right, run `newsfactor models confirm-stocks`.",
        )
    elif (day - metadata.stocks_as_of).days > STALE_AFTER_DAYS:
        yield Caveat(
            "stale_stocks",
            f"The model's loadings are from {metadata.stocks_as_of}. Adapt it to recent prices.",
        )
    if not metadata.open_to_close_skill:
        yield NO_OPEN_TO_CLOSE_SKILL


def about_quotes(model: Model, quoted: set[str], last: LastQuotes, forecast: Forecast) -> Iterator[Caveat]:
    """`quoted` holds the ticker of every quote of the one morning of `forecast`."""
    if not quoted:
        return
    if not model.conventions.uses_quotes_and_earnings:
        remedy = (
            "train one of the default preset"
            if model.metadata.preset == "paper"
            else "adapt it, or use `current`"
        )
        yield Caveat(
            "quotes_not_used", f"This model forecasts from news alone. To make use of quotes, {remedy}."
        )
    tickers = np.array(model.tickers)
    is_disbelieved = np.isfinite(last.move) & np.isnan(forecast.pre_market_move)
    set_aside = tickers[(last.slipped | is_disbelieved)[0]]
    causes = {
        "too far from the previous close, as after a slipped decimal point or a split that is not stored": set(
            set_aside
        ),
        "with no previous close to go by": quoted & set(tickers[forecast.has_flag("no_recent_price")[0]]),
    }
    if listed := [f"{_some_of(sorted(names))} ({cause})" for cause, names in causes.items() if names]:
        yield Caveat("quotes_set_aside", f"Quotes were set aside: {'; '.join(listed)}.")
    if others := sorted(quoted - set(model.tickers)):
        yield Caveat(
            "quotes_of_other_stocks", f"The model does not cover these quoted stocks: {_some_of(others)}."
        )


def _some_of(tickers: Sequence[str]) -> str:
    return first_few(tickers, _NAMED, "others")


def is_usual_volume(articles: float, usual: float) -> bool:
    return usual / UNUSUAL_VOLUME <= articles <= usual * UNUSUAL_VOLUME


def about_source(model: Model, articles: float, reports: float | None) -> Iterator[Caveat]:
    """From a source's usual number of articles a morning, and of fresh reports on US futures among them."""
    learned_articles, learned_reports = float(model.saved.baseline.articles), model.metadata.fresh_reports
    differences = []
    if not is_usual_volume(articles, learned_articles):
        differences.append(f"{articles:.0f} articles a morning against {learned_articles:.0f}")
    if learned_reports and reports is not None and reports < min(learned_reports, 2) / UNUSUAL_VOLUME:
        differences.append(f"{reports:.1f} fresh reports on futures against {learned_reports:.1f}")
    if differences:
        yield Caveat(
            "unlike_source",
            f"The stored news is unlike that which the model learned from: {' and '.join(differences)}. Its "
            "published accuracy does not carry over, so backtest it on this news.",
        )


def _about_history(model: Model, history: History) -> Iterator[Caveat]:
    features = model.features
    if history.baseline.days >= features.min_baseline_days:
        yield from about_source(model, float(history.baseline.articles), float(history.habits.reports))
        return
    yield Caveat(
        "short_history",
        f"Only {history.baseline.days:.0f} of the previous {features.baseline_days} trading days have stored "
        f"news and {features.min_baseline_days} are needed, so the baseline saved in the model was used.",
    )


def _about_prices(model: Model, history: History, forecast: Forecast) -> Iterator[Caveat]:
    stocks, unknown = len(model.tickers), np.isnan(history.exposures.volatility)
    if unknown.any():
        yield Caveat(
            "short_price_history",
            f"{unknown.sum()} of {stocks} stocks have fewer than {MIN_PRICE_DAYS} recent daily returns, so "
            "the volatility and beta saved in the model were used for them, and no price trend.",
        )
    # A lone stock is its own market, and so never has a return beyond it.
    should_have_returns = stocks > 1 and not unknown.all()
    without_close = np.flatnonzero(
        forecast.has_flag("no_recent_price")[0] & ~forecast.has_flag("not_listed")[0]
    )
    if should_have_returns and not history.exposures.trends[:, PREVIOUS_RETURN].any():
        yield Caveat(
            "stale_prices", "The previous trading day's returns are not stored, so they were left out."
        )
    elif 0 < len(without_close) < stocks:
        named = _some_of([model.tickers[stock] for stock in without_close])
        yield Caveat(
            "no_recent_price",
            f"{len(without_close)} of {stocks} stocks have no close for the previous trading day, and may have "
            f"stopped trading: {named}. They are flagged.",
        )


def _about_news(model: Model, morning: Mornings, reading: Reading, history: History) -> Iterator[Caveat]:
    if untimed := int(np.isnan(morning.ages).sum()):
        yield Caveat(
            "untimed_articles",
            f"{untimed} of {len(morning.ages)} articles have no time. They were taken to be from before the "
            "cutoff, at the weight of an average training article.",
        )
    usual = float(or_saved(history.baseline, model.saved.baseline, model.features).articles)
    volume = int(morning.volumes[0])
    if not is_usual_volume(volume, usual):
        yield Caveat(
            "thin_morning" if volume < usual else "thick_morning",
            f"This morning has {volume} articles where {usual:.0f} are usual. Accuracy and probabilities were "
            "measured on usual mornings.",
        )
    if (model.metadata.fresh_reports or 0) >= 1 and not fresh_reports(morning, reading.reports).any():
        yield Caveat(
            "no_market_reports",
            "No article reports on US futures from the last hours before the open. The market's direction rests on "
            "such reports, so trust only what is said of single companies.",
        )
    reads_companies = "own_news" in model.weights.parts and len(reading.mentions.stock)
    if not (reading.terms.nnz or reads_companies or len(reading.reports.kind)):
        signed = (
            "" if model.features.signs == "none" else " together with a direction, such as rising or falling"
        )
        yield Caveat(
            "no_known_terms",
            f"No article has a term that the model knows{signed}, so this forecast says nothing about the news.",
        )
