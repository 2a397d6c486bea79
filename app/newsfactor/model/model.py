"""A trained model, as a typed view of the named arrays in its file."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from newsfactor.market.exposures import Exposures
from newsfactor.market.horizons import ByHorizon
from newsfactor.market.records import Stock
from newsfactor.market.renames import TickerHistory
from newsfactor.model.formats import completed, conventions_of, read_metadata
from newsfactor.model.inputs import Array, Loadings, PeerGroups
from newsfactor.model.metadata import Metadata
from newsfactor.model.move_size import MoveSize, SizeAdjustments
from newsfactor.model.parts import PARTS
from newsfactor.model.parts.part import Part
from newsfactor.model.probability import ProbabilityModel
from newsfactor.model.wording import Arrays, Wording
from newsfactor.news.companies.names import companies_of
from newsfactor.news.reading import NewsReader
from newsfactor.news.terms.intensities import Baseline

_ID_LENGTH = 16


@dataclass(frozen=True)
class Weights:
    """All that a model has learned. `trust` is in the default preset from format 3 on."""

    loadings: Loadings
    parts: Mapping[str, ByHorizon[Array]]
    size: MoveSize
    probability: ProbabilityModel
    trust: Array | None
    adjustments: SizeAdjustments


@dataclass(frozen=True)
class Saved:
    """The last day's history, for a morning that has too little of its own."""

    baseline: Baseline
    exposures: Exposures
    usual_mentions: Array


class Model:
    """The arrays stay exactly as they were written, so a model keeps its id in every later release.

    `tickers` are those that the stocks go by now, where a rename has changed any of those in the file.
    """

    def __init__(self, arrays: Arrays, tickers: tuple[str, ...] = ()) -> None:
        self.arrays = arrays
        self.metadata = read_metadata(arrays["metadata"].item())
        self.conventions = conventions_of(self.metadata, arrays)
        self.window, self.features = self.metadata.window, self.metadata.features
        self.U: Array = arrays["U"]
        self.W: Array = arrays["W"]
        self._own_tickers, self.names, self.sectors = (
            tuple[str, ...](arrays[name].tolist()) for name in ("tickers", "names", "sectors")
        )
        self.tickers = tickers or self._own_tickers
        self.wording = Wording.load(arrays, self.metadata.words, self.metadata.pairs)
        self.vocabulary, self.terms = self.wording.vocabulary, self.wording.vocabulary.terms

        complete = completed(arrays, self.metadata, self.wording)
        self.saved = Saved(
            Baseline(*(complete[f"baseline_{name}"] for name in Baseline._fields)),
            Exposures.without_history(complete["volatility"], complete["market_exposure"]),
            complete["usual_mentions"],
        )
        aliases = self.vocabulary.aliases if self.conventions.joins_share_classes else ()
        peers = PeerGroups(complete["peer_loadings"], companies_of(aliases, len(self.tickers)))
        self.weights = Weights(
            loadings=Loadings(self.U, complete["U_centre"], peers),
            parts={name: PARTS[name].load(complete) for name in self.metadata.parts},
            size=MoveSize.load(complete),
            probability=ProbabilityModel.load(complete),
            trust=complete.get("trust"),
            adjustments=SizeAdjustments.load(complete),
        )

    def __reduce__(self) -> tuple[type["Model"], tuple[Arrays, tuple[str, ...]]]:
        return Model, (self.arrays, self.tickers)

    @cached_property
    def id(self) -> str:
        digest = hashlib.sha256()
        for name, array in sorted(self.arrays.items()):
            digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
            digest.update(array.tobytes())
        return digest.hexdigest()[:_ID_LENGTH]

    @cached_property
    def term_index(self) -> pd.Index:
        return pd.Index(self.terms)

    @cached_property
    def reader(self) -> NewsReader:
        numbered = (*enumerate(self._own_tickers), *enumerate(self.tickers))
        return self.wording.reader({ticker: stock for stock, ticker in numbered})

    @property
    def parts(self) -> list[tuple[Part, ByHorizon[Array]]]:
        return [(PARTS[name], weights) for name, weights in self.weights.parts.items()]

    def following(self, history: TickerHistory) -> "Model":
        """The same model, with the same id, under the tickers that its stocks go by today."""
        tickers = tuple(history.follow(self._own_tickers, self.metadata.stocks_as_of))
        return self if tickers == self.tickers else Model(self.arrays, tickers)

    def stocks(self) -> list[Stock]:
        return [Stock(*labels) for labels in zip(self.tickers, self.names, self.sectors, strict=True)]


def assemble(
    metadata: Metadata, stocks: Sequence[Stock], wording: Wording, weights: Weights, saved: Saved
) -> Model:
    stacked = defaultdict(list)
    for name, part_weights in weights.parts.items():
        for array_name, array in PARTS[name].store(part_weights).items():
            stacked[array_name].append(array)
    arrays = {
        "metadata": np.array(metadata.model_dump_json()),
        "tickers": np.array([stock.ticker for stock in stocks], str),
        "names": np.array([stock.name for stock in stocks], str),
        "sectors": np.array([stock.sector for stock in stocks], str),
        "U": weights.loadings.U,
        "U_centre": weights.loadings.centre,
        "peer_loadings": weights.loadings.peers.loadings,
        **({} if weights.trust is None else {"trust": weights.trust}),
        "volatility": saved.exposures.volatility,
        "market_exposure": saved.exposures.market,
        "usual_mentions": saved.usual_mentions,
        **{f"baseline_{name}": value for name, value in saved.baseline._asdict().items()},
        **{name: np.concatenate(pieces) for name, pieces in stacked.items()},
        **wording.arrays(),
        **weights.size.arrays(),
        **weights.adjustments.arrays(),
        **weights.probability.arrays(),
    }
    return Model({name: np.array(value, order="C") for name, value in arrays.items()})
