"""A backtest's forecasts as one long table, and as a file for a user's own analysis."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from newsfactor.errors import InputError
from newsfactor.model.results import SpanForecast, prediction_columns
from newsfactor.operations.forecasts.market_move import flag_list

_PARQUET = (".parquet", ".pq")
_SUFFIXES = (".csv", ".csv.gz", *_PARQUET)


def prediction_frame(span: SpanForecast) -> pd.DataFrame:
    """Every member of a prediction, by date and ticker, for the stocks listed that day. `flags` holds lists."""
    listed = span.log_return.notna().to_numpy()
    rows, columns = np.nonzero(listed)
    index = pd.MultiIndex.from_arrays(
        [span.log_return.index[rows], span.log_return.columns[columns]], names=["date", "ticker"]
    )
    numbers = {name: values.to_numpy(float)[listed] for name, values in span.numbers().items()}
    flags = list(map(flag_list, span.flags.to_numpy()[listed]))
    earnings = pd.array(span.earnings.to_numpy()[listed], dtype="str")
    return pd.DataFrame(prediction_columns(numbers, flags, earnings), index)


def check_forecast_file(path: Path) -> None:
    if not path.name.lower().endswith(_SUFFIXES):
        raise InputError(f"cannot tell the format of {path}: end its name in {', '.join(_SUFFIXES)}")


def write_forecasts(span: SpanForecast, path: Path) -> None:
    """Replaces `path` in one step. `flags` are joined by `|`, in both formats."""
    check_forecast_file(path)
    table, name = prediction_frame(span).reset_index(), path.name.lower()
    table = table.assign(date=table["date"].dt.date, flags=table["flags"].map("|".join))
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            if name.endswith(_PARQUET):
                table.to_parquet(file, index=False)
            else:
                packing = {"method": "gzip", "filename": ""} if name.endswith(".gz") else None
                table.to_csv(file, index=False, lineterminator="\n", compression=packing)
            file.flush()
            # Some file systems report a full disk only now.
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        partial.unlink(missing_ok=True)
