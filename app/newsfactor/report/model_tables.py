"""Tables of what a model has learned."""

from collections.abc import Sequence

import numpy as np

from newsfactor.model.interpret import StockSpace, factor_words, neighbour_sector_share
from newsfactor.model.model import Model
from newsfactor.report.text_table import TextTable

NEIGHBOURS = 10


def factor_table(model: Model) -> TextTable:
    """Factors with the same words share a row."""
    factors: dict[tuple[str, ...], list[str]] = {}
    for words in factor_words(model):
        sides = tuple(
            ", ".join(word.term for word in side) or "none" for side in (words.positive, words.negative)
        )
        factors.setdefault(sides, []).append(str(words.factor))
    rows = [[", ".join(numbers), *sides] for sides, numbers in factors.items()]
    note = f"W gives weight to {model.W.any(axis=0).sum():,} of {len(model.terms):,} terms."
    if model.features.signs != "none":
        note += " Terms are signed: a positive one lifts the factor when the news says that it rose."
    return TextTable(
        "Each factor's words", ("Factor", "Most positive", "Most negative"), rows, note, labels=3
    )


def neighbour_table(model: Model, tickers: Sequence[str]) -> TextTable:
    space = StockSpace(model)
    places = {model.tickers[row]: row for row in space.placed}
    wanted = np.array([places[ticker] for ticker in tickers if ticker in places], np.intp)
    closest = space.nearest(wanted, space.placed, NEIGHBOURS) if len(wanted) else wanted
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
    if sectors := neighbour_sector_share(model, NEIGHBOURS):
        sentences.append(
            f"Of a stock's ten neighbours, {sectors.share:.1%} share its sector, against {sectors.chance:.1%} by "
            f"chance ({sectors.stocks:,} stocks)."
        )
    else:
        sentences.append("Too few stocks have a sector and a loading to say how often neighbours share one.")
    return " ".join(sentences)
