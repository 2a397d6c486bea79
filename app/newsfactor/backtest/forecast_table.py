"""A span's forecasts as one long table."""

import numpy as np
import pandas as pd

from newsfactor.model.results import SpanForecast, prediction_columns


def prediction_frame(span: SpanForecast) -> pd.DataFrame:
    """Every member of a prediction, by date and ticker, for the stocks listed that day. `flags` holds lists."""
    listed = span.log_return.notna().to_numpy()
    rows, columns = np.nonzero(listed)
    index = pd.MultiIndex.from_arrays(
        [span.log_return.index[rows], span.log_return.columns[columns]], names=["date", "ticker"]
    )
    numbers = {name: values.to_numpy(float)[listed] for name, values in span.numbers().items()}
    flags = [joined.split("|") if joined else [] for joined in span.flags.to_numpy()[listed]]
    return pd.DataFrame(prediction_columns(numbers, flags), index)
