"""A backtest's forecasts as a file for a user's own analysis."""

import os
from pathlib import Path

from newsfactor.errors import InputError
from newsfactor.model.forecast import Forecast

_PARQUET = (".parquet", ".pq")
_SUFFIXES = (".csv", ".csv.gz", *_PARQUET)


def check_forecast_file(path: Path) -> None:
    if not path.name.lower().endswith(_SUFFIXES):
        raise InputError(f"cannot tell the format of {path}: end its name in {', '.join(_SUFFIXES)}")


def write_forecasts(forecast: Forecast, path: Path) -> None:
    """Replaces `path` in one step. `flags` are joined by `|`, in both formats."""
    check_forecast_file(path)
    table, name = forecast.table().reset_index(), path.name.lower()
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
