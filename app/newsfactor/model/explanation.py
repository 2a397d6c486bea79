"""Splits one stock's forecast into the exact contributions of terms and of articles."""

import numpy as np
import pandas as pd

from newsfactor.market.exposures import TRENDS, Exposures
from newsfactor.model.forecasting import evaluate
from newsfactor.model.formula import Array, StockTerms, mention_features
from newsfactor.model.history import History
from newsfactor.model.model import Model
from newsfactor.model.results import Explanation
from newsfactor.news.corpus import Mornings
from newsfactor.news.counting import Reading
from newsfactor.news.intensities import Baseline, article_weights, morning_counts, or_saved, volume_factor

_RETURNS = ["log_return", "open_to_close_log_return"]


def explain(
    model: Model, stock: int, articles: pd.DataFrame, morning: Mornings, history: History
) -> Explanation:
    """`articles` has a row for each article of `morning`."""
    reading = model.counter.read(morning.tokens, model.features.signs)
    outputs = evaluate(model, morning, reading, history.baseline, history.exposures)
    exposures = history.exposures.or_saved(model.saved_exposures)
    weights, y = model.weights, outputs.y[0]
    loadings = weights.factor_returns(np.eye(weights.U.shape[1]), exposures)[:, stock]
    by_term = (loadings @ weights.W * y).T
    kinds = [model.vocabulary.kind(term) for term in range(len(y))]
    tables = [_table(list(model.terms), kinds, y, by_term)]
    baseline = or_saved(history.baseline, model.saved_baseline, model.features)
    by_article = _article_shares(model, morning, reading, baseline, by_term)
    if weights.stock_terms:
        mentions = reading.mentions
        own = np.flatnonzero(mentions.stock == stock)
        features = mention_features(mentions, morning.day, weights.stock_terms.usual_mentions)[own]
        effects = exposures.volatility[stock] * weights.stock_terms.own.T
        np.add.at(by_article, mentions.article[own], features @ effects)
        tables.append(_own_news(model, features.sum(axis=0), effects))
        tables.append(_without_news(weights.stock_terms, exposures, stock))
    rest = outputs.log_returns[:, 0, stock] - by_article.sum(axis=0)
    listed = articles[["title", "published", "url"]].assign(
        title=articles["title"].where(articles["title"] != "", articles["text"].str[:200])
    )
    listed[_RETURNS] = by_article
    return Explanation(_largest_first(pd.concat(tables)), _largest_first(listed), *map(float, rest))


def _article_shares(
    model: Model, morning: Mornings, reading: Reading, baseline: Baseline, by_term: Array
) -> Array:
    """A term's contribution, capped or not, is shared by its articles and its baseline in proportion."""
    factor = volume_factor(morning.volumes, baseline, model.features)
    excess = (morning_counts(morning, reading.terms, model.features)[0] * factor - baseline.mean)[:, None]
    per_count = np.divide(by_term, excess, out=np.zeros_like(by_term), where=excess != 0)
    shares: Array = (factor * article_weights(morning.ages, model.features))[:, None] * (
        reading.terms @ per_count
    )
    return shares


def _own_news(model: Model, amounts: Array, effects: Array) -> pd.DataFrame:
    plain = model.vocabulary.plain_terms
    parts = amounts[:, None] * effects
    # A term has two columns, plain and times the direction, and is shown as one.
    returns = np.vstack([parts[:plain] + parts[plain:-1], parts[-1]])
    terms = [*model.terms[:plain], "direction of its own news"]
    return _table(terms, "own_news", np.append(amounts[:plain], amounts[-1]), returns)


def _without_news(terms: StockTerms, exposures: Exposures, stock: int) -> pd.DataFrame:
    amounts = np.append(exposures.trends[stock], 1)
    returns = exposures.volatility[stock] * (np.column_stack([terms.trend, terms.drift]) * amounts).T
    return _table([*TRENDS, "usual drift"], [*["prices"] * len(TRENDS), "drift"], amounts, returns)


def _table(terms: list[str], kind: str | list[str], amounts: Array, returns: Array) -> pd.DataFrame:
    table = pd.DataFrame({"term": terms, "kind": kind, "intensity": amounts})
    table[_RETURNS] = returns
    return table


def _largest_first(table: pd.DataFrame) -> pd.DataFrame:
    contributing = table[(table[_RETURNS] != 0).any(axis=1)]
    return contributing.sort_values("log_return", key=abs, ascending=False, kind="stable", ignore_index=True)
