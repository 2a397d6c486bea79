"""Fair opens and limits around a move of the market that a bot has seen, such as that of index futures."""

from dataclasses import replace
from typing import Any

import numpy as np

from newsfactor.errors import InputError
from newsfactor.messages import option
from newsfactor.model.results import joined_flags
from newsfactor.store.forecast_records import Forecast
from newsfactor.trading.limits import LimitRules, Openings, limit_prices

# Futures stop trading well inside this, so a larger number is a percentage or a price, and no log move.
LARGEST_MARKET_MOVE = 0.15
_NUMBERS = ("previous_close", "gap", "market_gap", "beta", "own_move")


def stored_openings(openings: Openings, rules: LimitRules) -> dict[str, Any]:
    """What a forecast keeps, so that `around_market_move` needs neither the model nor the news."""
    return {
        "rules": rules.model_dump(),
        **{name: with_nulls(getattr(openings, name)) for name in _NUMBERS},
        "has_quote": np.flatnonzero(openings.has_quote).tolist(),
        "obstacles": {code: np.flatnonzero(raised).tolist() for code, raised in openings.obstacles.items()},
    }


def check_market_move(move: float) -> None:
    if not abs(move) <= LARGEST_MARKET_MOVE:
        raise InputError(
            f"{option('market_move')} is a log move within ±{LARGEST_MARKET_MOVE}, such as -0.008 for a fall of "
            f"0.8%, not {move}",
            field="market_move",
        )


def around_market_move(forecast: Forecast, move: float | None) -> Forecast:
    """A copy with other fair opens, limits and flags, unless `move` is None. The returns stay as they are."""
    if move is None:
        return forecast
    check_market_move(move)
    if (stored := forecast.content.get("openings")) is None:
        raise InputError(
            f"the forecast for {forecast.day} was stored by a release without fair opens", field="market_move"
        )
    rows = forecast.content["predictions"]
    openings = Openings(
        **{name: np.array(stored[name], float) for name in _NUMBERS},
        has_own_news=np.array([row["own_news"] > 0 for row in rows]),
        has_quote=np.isin(np.arange(len(rows)), stored.get("has_quote", [])),
        obstacles={
            code: np.isin(np.arange(len(rows)), raised) for code, raised in stored["obstacles"].items()
        },
    )
    *prices, flags = limit_prices(openings, LimitRules(**stored["rules"]), move)
    moved = [
        row | {"fair_open": fair, "buy_below": buy, "sell_above": sell, "flags": flag_list(codes)}
        for row, fair, buy, sell, codes in zip(
            rows, *map(with_nulls, prices), joined_flags(flags), strict=True
        )
    ]
    return replace(forecast, content=forecast.content | {"predictions": moved})


def with_nulls(values: Any) -> list[Any]:
    """An array as JSON has it."""
    return [None if value != value else value for value in values.tolist()]


def flag_list(joined: str) -> list[str]:
    return joined.split("|") if joined else []
