"""Splits one stock's forecast into the exact contributions of terms and of articles."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from newsfactor.dataset.known_at_cutoff import LastQuotes
from newsfactor.model.forecasting import Draft, from_news, inputs_of, with_quotes
from newsfactor.model.history import History
from newsfactor.model.inputs import Array
from newsfactor.model.model import Model
from newsfactor.model.parts.part import Label
from newsfactor.news.findings import Reading
from newsfactor.news.mornings import Mornings
from newsfactor.news.reading import titles_of
from newsfactor.news.terms.intensities import article_weights, morning_counts, or_saved, volume_factor

_RETURNS = ["log_return", "open_to_close_log_return"]


@dataclass(frozen=True)
class Contributions:
    """One stock's forecast, split up in two ways. Each way adds up to it on both horizons.

    `terms` has the columns `term`, `kind`, `intensity`, `log_return` and `open_to_close_log_return`, and adds
    up by itself. `articles` has `title`, `published`, `url` and the same two returns, and adds up together
    with the two `rest` values: the part that comes from no article of this morning, such as the baseline.
    Both are sorted by the size of `log_return`, and leave out what contributes nothing.
    """

    terms: pd.DataFrame
    articles: pd.DataFrame
    rest_log_return: float
    rest_open_to_close_log_return: float


def explain(
    model: Model, stock: int, articles: pd.DataFrame, morning: Mornings, history: History, quotes: LastQuotes
) -> Contributions:
    """`articles` has a row for each article of `morning`, and `quotes` an axis of one day."""
    reading = model.reader.read(articles, model.features.signs)
    morning = morning.with_filler(reading.is_filler)
    one_day = history.on(np.newaxis)
    inputs = inputs_of(model, morning, reading, one_day)
    inputs = replace(inputs, y_by_article=_shares_of_y(model, morning, reading, history, inputs.y[0]))

    tables, by_article = [], np.zeros((len(articles), len(_RETURNS)))
    for part, weights in model.parts:
        breakdowns = [part.explain(each, inputs, stock) for each in weights]
        by_stock = [Label(ticker, "peer") for ticker in model.tickers]
        table = pd.DataFrame(by_stock if breakdowns[0].by_stock else part.labels(model.wording))
        table["intensity"] = breakdowns[0].amounts
        for horizon, (amounts, effects, shares, _) in enumerate(breakdowns):
            table[_RETURNS[horizon]] = amounts * effects
            if shares is not None:
                by_article[:, horizon] += shares @ effects
        tables.append(table[table["intensity"] != 0])

    news = from_news(model, inputs, one_day.report_days)
    tables.append(_from_quotes(with_quotes(model, news, quotes), stock))
    terms = _merged(pd.concat(tables, ignore_index=True))
    rest = terms[_RETURNS].to_numpy().sum(axis=0) - by_article.sum(axis=0)
    listed = articles[["title", "published", "url"]].assign(title=titles_of(articles))
    listed[_RETURNS] = by_article
    return Contributions(_largest_first(terms), _largest_first(listed), *map(float, rest))


def _from_quotes(draft: Draft, stock: int) -> pd.DataFrame:
    """The intensity is how far quotes have settled that part, from 0 to 1."""
    market, peers, own, own_seen, coverage = (values[0, stock] for values in draft.update)
    rows = [
        ("quotes of the market", "quote", coverage, market, 0.0),
        ("quotes of its peers", "quote", coverage, peers, 0.0),
        ("its own quote", "quote", own_seen, own, 0.0),
    ]
    return pd.DataFrame(rows, columns=["term", "kind", "intensity", *_RETURNS])


def _shares_of_y(
    model: Model, morning: Mornings, reading: Reading, history: History, y: Array
) -> sparse.csr_array:
    """A term's intensity, capped or not, is shared by its articles and its baseline in proportion."""
    features = model.features
    baseline = or_saved(history.baseline, model.saved.baseline, features)
    factor = volume_factor(morning.volumes, baseline, features)
    excess = morning_counts(morning, reading.terms, features)[0] * factor - baseline.mean
    per_count = np.divide(y, excess, out=np.zeros_like(y), where=excess != 0)
    counted = sparse.diags_array(factor * article_weights(morning.ages, features)) @ reading.terms
    return counted @ sparse.diags_array(per_count)


def _merged(table: pd.DataFrame) -> pd.DataFrame:
    """A term that several parts or columns weigh is shown once, with its largest intensity."""
    by_term = table.sort_values("intensity", key=abs, ascending=False, kind="stable").groupby(
        ["term", "kind"]
    )
    return by_term.agg({"intensity": "first"} | dict.fromkeys(_RETURNS, "sum")).reset_index()


def _largest_first(table: pd.DataFrame) -> pd.DataFrame:
    contributing = table[(table[_RETURNS] != 0).any(axis=1)]
    return contributing.sort_values("log_return", key=abs, ascending=False, kind="stable", ignore_index=True)
