"""Sums over earlier days. Every statistic that a forecast takes from history is built from these."""

import numpy as np
from numpy.typing import NDArray


def trailing_sum(values: NDArray[np.floating], days: int, half_life: float = np.inf) -> NDArray[np.float64]:
    """Row t sums the `days` rows before t, never row t itself, each halved for every `half_life` of its age."""
    decay = 0.5 ** (1 / half_life)
    running = np.zeros(values.shape)
    for day in range(1, len(values)):
        running[day] = decay * running[day - 1] + values[day - 1]
    running[days:] -= decay**days * running[:-days]
    return running
