"""The synthetic market's model with limits, which its own validation does not give it."""

import json

import numpy as np
import pandas as pd

from newsfactor.model.file import load_model, save_model
from newsfactor.model.model import Model
from newsfactor.trading.limits import LimitRule, LimitRules

RULES = LimitRules(from_news=LimitRule(deviations=1), with_market_move=LimitRule(deviations=0.75))


def with_limits(model_file, folder, rules=RULES, **metadata):
    """Gives the new file."""
    arrays, path = load_model(model_file).arrays, folder / "with-limits.npz"
    changed = json.loads(arrays["metadata"].item()) | {"limits": rules.model_dump(), **metadata}
    save_model(Model({**arrays, "metadata": np.array(json.dumps(changed))}), path)
    return path


def prices_between(market, first, last):
    prices = pd.read_csv(market / "prices.csv")
    return prices[prices["date"].between(str(first), str(last))]
