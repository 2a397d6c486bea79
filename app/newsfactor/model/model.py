"""A trained model, as a typed view of the named arrays in its file."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from newsfactor.market.exposures import TRENDS, Exposures
from newsfactor.market.records import Stock
from newsfactor.model.formula import StockTerms, Weights
from newsfactor.model.metadata import Metadata
from newsfactor.news.counting import TermCounter
from newsfactor.news.direction import Lexicon
from newsfactor.news.intensities import Baseline
from newsfactor.news.names import Alias, Spelling
from newsfactor.news.vocabulary import Vocabulary

Arrays = Mapping[str, NDArray[Any]]
_ID_LENGTH = 16


class Model:
    """The arrays stay exactly as they were written, so a model keeps its id in every later release."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        self.metadata = Metadata.model_validate_json(arrays["metadata"].item())
        self.window, self.features = self.metadata.window, self.metadata.features
        self.U: NDArray[np.float64] = arrays["U"]
        self.W: NDArray[np.float64] = arrays["W"]
        self.tickers, self.names, self.sectors, self.terms = map(
            self._texts, ("tickers", "names", "sectors", "terms")
        )
        aliases = zip(self._texts("aliases"), arrays["alias_stock"], arrays["alias_spelling"], strict=True)
        self.vocabulary = Vocabulary(
            self.terms,
            self.metadata.words,
            self.metadata.pairs,
            tuple(Alias(phrase, int(stock), Spelling(spelling)) for phrase, stock, spelling in aliases),
            arrays["company_term"],
            dict(zip(self._texts("theme_words"), arrays["theme_term"].tolist(), strict=True)),
        )
        lexicon = Lexicon(
            self._texts("lexicon"), arrays["polarity"], arrays["reverses"], arrays["opens_clause"]
        )
        self.counter = TermCounter(self.vocabulary, lexicon)
        self.saved_baseline = Baseline(*(arrays[f"baseline_{name}"] for name in Baseline._fields))
        self.saved_exposures = Exposures(
            arrays["volatility"], arrays["market_exposure"], np.zeros((len(self.tickers), len(TRENDS)))
        )
        stock_terms = None
        if self.metadata.preset != "paper":
            stock_terms = StockTerms(
                arrays["own"], arrays["usual_mentions"], arrays["trend"], arrays["drift"]
            )
        W = np.stack([self.W, arrays["W_open_to_close"]])
        self.weights = Weights(self.U, W, float(arrays["slope"]), stock_terms)

    def __reduce__(self) -> tuple[type["Model"], tuple[Arrays]]:
        return Model, (self.arrays,)

    def _texts(self, name: str) -> tuple[str, ...]:
        return tuple(self.arrays[name].tolist())

    @cached_property
    def id(self) -> str:
        digest = hashlib.sha256()
        for name, array in sorted(self.arrays.items()):
            digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
            digest.update(array.tobytes())
        return digest.hexdigest()[:_ID_LENGTH]


def assemble(
    metadata: Metadata,
    stocks: Sequence[Stock],
    vocabulary: Vocabulary,
    lexicon: Lexicon,
    weights: Weights,
    saved: tuple[Baseline, Exposures],
) -> Model:
    baseline, exposures = saved
    texts = {
        "metadata": metadata.model_dump_json(),
        "tickers": [stock.ticker for stock in stocks],
        "names": [stock.name for stock in stocks],
        "sectors": [stock.sector for stock in stocks],
        "terms": vocabulary.terms,
        "aliases": [alias.phrase for alias in vocabulary.aliases],
        "theme_words": list(vocabulary.theme_term),
        "lexicon": lexicon.words,
    }
    numbers = {
        "U": weights.U,
        "W": weights.W[0],
        "W_open_to_close": weights.W[1],
        "slope": weights.slope,
        "alias_stock": np.array([alias.stock for alias in vocabulary.aliases], np.int64),
        "alias_spelling": np.array([alias.spelling for alias in vocabulary.aliases], np.int64),
        "company_term": vocabulary.company_term,
        "theme_term": np.array(list(vocabulary.theme_term.values()), np.int64),
        "polarity": lexicon.polarity,
        "reverses": lexicon.reverses,
        "opens_clause": lexicon.opens_clause,
        "volatility": exposures.volatility,
        "market_exposure": exposures.market,
        **{f"baseline_{name}": value for name, value in baseline._asdict().items()},
        **(vars(weights.stock_terms) if weights.stock_terms else {}),
    }
    return Model(
        {name: np.array(value, str) for name, value in texts.items()}
        | {name: np.array(value, order="C") for name, value in numbers.items()}
    )
