"""The two spans that a day's return is forecast over."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

Value = TypeVar("Value")
Result = TypeVar("Result")


class ByHorizon(NamedTuple, Generic[Value]):
    """Close to close includes the overnight gap. Only open to close can be earned by an order at the open."""

    close_to_close: Value
    open_to_close: Value


CLOSE_TO_CLOSE, OPEN_TO_CLOSE = HORIZONS = ByHorizon._fields


def on_each(function: Callable[..., Result], *arguments: ByHorizon[Any]) -> ByHorizon[Result]:
    """`function` of each horizon's values."""
    return ByHorizon(*(function(*values) for values in zip(*arguments, strict=True)))
