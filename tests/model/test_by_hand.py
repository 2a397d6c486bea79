"""From article texts to log returns, with every step worked out in the comments."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.exposures import TRENDS, Exposures
from newsfactor.market.horizons import ByHorizon
from newsfactor.market.records import Stock
from newsfactor.model.file import load_model
from newsfactor.model.forecaster import Forecaster
from newsfactor.model.inputs import Loadings
from newsfactor.model.model import Saved, Weights, assemble
from newsfactor.model.move_size import MoveSize, SizeAdjustments, size_labels
from newsfactor.model.probability import ProbabilityModel
from newsfactor.model.wording import Wording
from newsfactor.news.article import article_frame
from newsfactor.news.companies.names import aliases_of
from newsfactor.news.terms.intensities import Baseline, Features
from newsfactor.news.terms.vocabulary import Vocabulary
from newsfactor.news.text.direction import Lexicon
from tests.memory_source import MemorySource, one_morning, timed

DAY = date(2024, 6, 4)
STOCKS = [Stock("AIR", "Acme Airlines"), Stock("BAC", "Bank of America Corp")]
VOCABULARY = Vocabulary(
    ("oil", "gold", "bank of america"), 2, 0, tuple(aliases_of(STOCKS)), np.array([-1, 2]), {}
)
WORDING = Wording(VOCABULARY, Lexicon.english())
SAVED = Saved(
    Baseline(np.zeros(3), np.array([0.25, 1, 1]), np.array(3.0), np.array(60.0)),
    Exposures.without_history(np.array([0.02, 0.01]), np.array([0.015, 0.005])),
    np.array([3.0, 0]),
)


def forecast(model_file, preset, features, U, parts, slope, articles):
    changes = {"preset": preset, "features": features, "words": 2, "pairs": 0, "parts": tuple(parts)}
    # With no weights for size, the expected move is the volatility.
    size = MoveSize(ByHorizon(*np.zeros((2, len(size_labels(WORDING))))), 1.25)
    weights = Weights(
        Loadings.of(U), parts, size, ProbabilityModel.prior(slope), None, SizeAdjustments.prior()
    )
    metadata = load_model(model_file).metadata.model_copy(update=changes)
    forecaster = Forecaster(assemble(metadata, STOCKS, WORDING, weights, SAVED))
    source = MemorySource(
        STOCKS, article_frame(articles), pd.DataFrame(columns=["day", "ticker", "open", "close"])
    )
    return one_morning(forecaster, DAY, source)


def test_the_papers_model(model_file):
    # 21 earlier mornings. Oil is in 0 articles on ten, 2 on ten and 1 on one: mean 1, deviation 1.
    # Gold is in 1 on each and the bank in none, so their deviations take the floor of 0.5.
    earlier = trading_calendar().days(date(2024, 1, 1), DAY)[-22:-1]
    history = [
        timed(f"{day}T08:00-04:00", title)
        for day, oil in zip(earlier, [0, 2] * 10 + [1], strict=True)
        for title in ["Gold", *["Oil"] * oil]
    ]
    titles = ["Oil, oil, oil", "Oil and gold", "OIL: Bank of America", "Oil hurts BofA", "Oil or gold"]
    today = [timed(f"{DAY}T07:00-04:00", title) for title in titles] + [timed(f"{DAY}T09:25-04:00", "Gold")]
    U, W = np.array([[1, 0], [0.5, 0.25]]), np.array([[-0.002, 9, 0.001], [0, 9, 0.004]])

    result = forecast(
        model_file, "paper", Features(), U, {"factors": ByHorizon(W, W / 10)}, 2, history + today
    )

    # Oil: (5 − 1) / 1 = 4. Gold: (2 − 1) / 0.5 = 2, which is under 3. The bank: 2 / 0.5 = 4.
    assert result.intensities == {"oil": 4, "bank of america": 4}
    # W y = (−0.004, 0.016).
    assert result.log_return == pytest.approx([-0.004, 0.002])
    assert result.open_to_close_log_return == pytest.approx([-0.0004, 0.0002])
    # Log odds: 2 × return / volatility = (−0.4, 0.4).
    assert result.probability_up == pytest.approx([0.401312, 0.598688], abs=1e-6)
    assert result.log_return_low == pytest.approx([-0.004 - 1.25 * 0.02, 0.002 - 1.25 * 0.01])


def test_the_default_model(model_file):
    today = [
        timed(f"{DAY}T08:25-04:00", "Gold falls as oil rises"),
        timed(f"{DAY}T07:25-04:00", "Oil jumps"),
        timed(f"{DAY}T07:25-04:00", "Acme slumps on oil"),
    ]
    U, W = np.array([[1.0, 1], [1, 0]]), np.array([[0.2, -0.4, 0], [-0.6, 0, 0]])
    own = np.array([0.1, 0, 0.2, 0, 0.9])
    weights = {
        "market": W[:1],
        "sectors": W[1:],
        "own_news": own,
        "price_trends": np.array([*[1] * len(TRENDS), 0.01]),
    }
    parts = {name: ByHorizon(values, 0 * values) for name, values in weights.items()}
    features = Features(signs="clause", half_lives=(1,), threshold=None)

    result = forecast(model_file, "default", features, U, parts, 1, today)

    # Weights are ½, ¼ and ¼. Oil: (½ + ¼ − ¼) / the floor of 0.5. Gold: −½ / 1.
    assert result.intensities == {"oil": 1, "gold": -0.5}
    # W y = (0.4, −0.6), and the sector's centred loadings are ±½. Acme's own news: (0.1 − 0.2 − 0.9) / √(1 + 3).
    assert result.log_return == pytest.approx(
        [0.015 * 0.4 + 0.02 * (-0.3 - 0.5 + 0.01), 0.005 * 0.4 + 0.01 * (0.3 + 0.01)]
    )
