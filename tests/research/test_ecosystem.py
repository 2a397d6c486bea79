"""Results pass through the tools that quants have."""

import re
from pathlib import Path

import pandas as pd
import pytest

NOTEBOOK = Path(__file__).parents[2] / "examples" / "synthetic_market.ipynb"


@pytest.mark.parametrize(
    ("column", "horizon"), [("log_return", "close_to_close"), ("open_to_close_log_return", "open_to_close")]
)
def test_alphalens_finds_the_rank_ic_that_the_backtest_reports(result, frames, column, horizon):
    import alphalens

    bars = frames.prices.astype({"date": "datetime64[s]"}).pivot(index="date", columns="ticker")
    bars = bars.reindex(bars.index.append(pd.DatetimeIndex(["2025-01-02"]).as_unit("s")))
    # Alphalens takes a day's price for that at which its factor is traded, and the next day's for the exit.
    levels = bars["close"] if horizon == "close_to_close" else (bars["close"] / bars["open"]).cumprod()
    factor = alphalens.utils.get_clean_factor_and_forward_returns(
        result.forecasts[column],
        levels.shift(),
        periods=[1],
        quantiles=None,
        bins=1,
        filter_zscore=None,
        max_loss=0,
    )
    rank_ic = alphalens.performance.mean_information_coefficient(factor).item()
    assert rank_ic > 0.05
    assert rank_ic == pytest.approx(result.summary.loc[("rank_ic", horizon), "value"], abs=1e-9)


@pytest.mark.extra
def test_the_example_notebook_runs(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells), "commit it without outputs"

    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600, startup_timeout=300)

    shown = "".join(output.get("data", {}).get("text/html", "") for cell in cells for output in cell.outputs)
    assert re.search("SYNTHETIC.*Always up.*next_5_days.*open_to_close_log_return", shown, re.DOTALL)
    assert list(tmp_path.rglob("report.html"))
