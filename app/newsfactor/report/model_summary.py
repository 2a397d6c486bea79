"""What a model has learned, as tables, in the terminal and as JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic_core import to_jsonable_python

from newsfactor.market.horizons import HORIZONS
from newsfactor.model.interpret import StockSpace, factor_words, neighbour_sector_share, similar_stocks
from newsfactor.model.model import Model
from newsfactor.operations.models.registry import ListedModel
from newsfactor.report.text_table import (
    HORIZON_HEADERS,
    TextTable,
    correlation,
    number,
    open_console,
    percent,
    print_table,
)
from newsfactor.scoring.intervals import Estimate

_VALIDATION_SCORES = {
    "accuracy": ("Accuracy, %", percent),
    "always_up": ("Always up, %", percent),
    "rank_ic": ("Rank IC", correlation),
}
_NEIGHBOURS = 10


def print_models(models: Sequence[ListedModel]) -> None:
    rows = []
    for model in models:
        marks = {
            "active": model.active,
            str(model.name): model.name,
            "synthetic": model.metadata.get("synthetic"),
        }
        rows.append(
            [
                model.id,
                ", ".join(mark for mark, holds in marks.items() if holds),
                str(model.metadata.get("preset", "")),
                str(model.metadata.get("seen_until", "")),
                f"{model.stocks:,}",
                f"{model.terms:,}",
            ]
        )
    headers = ("Id", "State", "Preset", "Learned up to", "Stocks", "Terms")
    print_table(open_console(), TextTable("Models", headers, rows, labels=4))


def model_document(model: Model, tickers: Sequence[str]) -> dict[str, Any]:
    document = {
        "id": model.id,
        "stocks": len(model.tickers),
        "terms": len(model.terms),
        "active_terms": int(model.W.any(axis=0).sum()),
        "distinct_factors": StockSpace(model).distinct_factors,
        "metadata": model.metadata,
        "factors": factor_words(model),
        "similar": {ticker: similar_stocks(model, ticker) for ticker in tickers or _examples(model)},
        "neighbour_sector_share": neighbour_sector_share(model),
    }
    return dict(to_jsonable_python(document))


def print_model(model: Model, tickers: Sequence[str]) -> None:
    # Looked up first, so that an unknown ticker prints its error and nothing else.
    similar = [_similar_table(model, ticker) for ticker in tickers] or [
        neighbour_table(model, _examples(model))
    ]
    console, metadata = open_console(), model.metadata
    synthetic = ", trained on SYNTHETIC data" if metadata.synthetic else ""
    console.print(f"Model {model.id}: {metadata.preset} preset{synthetic}", style="bold")
    console.print(f"{len(model.tickers):,} stocks, {len(model.terms):,} terms, {model.U.shape[1]} factors")
    console.print(f"Learned from {metadata.learned_from}")
    refit = ", which were then fitted too" if metadata.plan.refit else ""
    console.print(f"Its settings were chosen on the days from {metadata.validation.first}{refit}")
    for prior in metadata.priors:
        console.print(f"Started from the model {prior.id}")
    if metadata.adapted_from:
        console.print(
            f"Adapted from {metadata.adapted_from} to stocks and prices as of {metadata.stocks_as_of}"
        )
    console.print(
        f"Reads news from the {model.window.start.replace('_', ' ')} to {model.window.minutes_before_open} minutes "
        "before the open"
    )
    for line in limit_rule_lines(model):
        console.print(line.capitalize())
    if not metadata.convergence.converged:
        console.print("Warning: the solver reached its iteration cap before it converged.", style="yellow")
    for table in (_validation_table(model), factor_table(model), *similar):
        print_table(console, table)
    console.print(neighbour_note(model))


def limit_rule_lines(model: Model) -> list[str]:
    """A line for each kind of morning, in lower case."""
    limits = model.metadata.limits
    rules = {
        "from news alone": limits.from_news,
        "given the market's move": limits.with_market_move,
        "on mornings with quotes": limits.with_quotes,
    }
    words = {
        case: f"{rule.deviations:g} expected moves from the fair open"
        if rule
        else "none, as no edge was found"
        for case, rule in rules.items()
    }
    if not model.conventions.uses_quotes_and_earnings:
        words["on mornings with quotes"] = "as on others, since this model does not use quotes"
    return [f"limits {case}: {distance}" for case, distance in words.items()]


def validation_rows(model: Model) -> list[list[str]]:
    stored: dict[str, Any] = model.metadata.validation_scores
    rows = []
    for measure, (label, shown) in _VALIDATION_SCORES.items():
        if measure in stored:
            scores = (stored[measure].get(horizon) for horizon in HORIZONS)
            rows.append([label, *(shown(Estimate(**score) if score else None) for score in scores)])
    return rows


def _validation_table(model: Model) -> TextTable:
    about = (
        "are out of sample"
        if model.conventions.validation_is_out_of_sample
        else "are in sample, so the scores are optimistic"
    )
    note = f"95% intervals. These days {about}; `newsfactor backtest` scores the model itself on later ones."
    return TextTable("Validation scores", ("", *HORIZON_HEADERS), validation_rows(model), note)


def _similar_table(model: Model, ticker: str) -> TextTable:
    rows = [
        [stock.ticker, stock.name, stock.sector, number(stock.distance, 4)]
        for stock in similar_stocks(model, ticker)
    ]
    note = "" if rows else f"The factors do not move {ticker}, or no other stock."
    return TextTable(f"Closest to {ticker}", ("Ticker", "Name", "Sector", "Distance"), rows, note, labels=3)


def _examples(model: Model) -> list[str]:
    """For each factor, the stock that leans on it most."""
    return list(dict.fromkeys(model.tickers[row] for row in np.argmax(model.U, axis=0)))


def factor_table(model: Model) -> TextTable:
    """Factors with the same words share a row."""
    factors: dict[tuple[str, ...], list[str]] = {}
    for words in factor_words(model):
        sides = tuple(
            ", ".join(word.term for word in side) or "none" for side in (words.positive, words.negative)
        )
        factors.setdefault(sides, []).append(str(words.factor))
    rows = [[", ".join(numbers), *sides] for sides, numbers in factors.items()]
    note = f"The factors use {model.W.any(axis=0).sum():,} of {len(model.terms):,} terms."
    if model.features.signs != "none":
        note += (
            " A positive term lifts the factor when the news says that it rose, and lowers it when it fell."
        )
    return TextTable(
        "Each factor's words", ("Factor", "Most positive", "Most negative"), rows, note, labels=3
    )


def neighbour_table(model: Model, tickers: Sequence[str]) -> TextTable:
    space = StockSpace(model)
    places = {model.tickers[row]: row for row in space.placed}
    wanted = np.array([places[ticker] for ticker in tickers if ticker in places], np.intp)
    closest = space.nearest(wanted, space.placed, _NEIGHBOURS) if len(wanted) else wanted
    rows = [
        [model.tickers[row], model.names[row], model.sectors[row], " ".join(model.tickers[i] for i in others)]
        for row, others in zip(wanted, closest, strict=True)
    ]
    return TextTable("Closest stocks", ("Ticker", "Name", "Sector", "Closest first"), rows, labels=4)


def neighbour_note(model: Model) -> str:
    """How far the neighbours can be trusted."""
    space, sentences = StockSpace(model), []
    if not space.distinct_factors:
        return "The model's factors have no words, so no stock is closer to one than to another."
    if not space.correlated:
        sentences.append(
            f"The {model.U.shape[1]} factors amount to {space.distinct_factors}, too few to correlate stocks by. "
            "Distances are Euclidean instead, and mostly compare how strongly stocks move."
        )
    if sectors := neighbour_sector_share(model, _NEIGHBOURS):
        sentences.append(
            f"Of a stock's ten neighbours, {sectors.share:.1%} share its sector, against {sectors.chance:.1%} by "
            f"chance ({sectors.stocks:,} stocks)."
        )
    else:
        sentences.append(
            "Too few stocks have a sector and factor exposures to say how often neighbours share one."
        )
    return " ".join(sentences)
