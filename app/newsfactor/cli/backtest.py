"""`newsfactor backtest`."""

import json
from dataclasses import replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from newsfactor.cli.console import as_flag, say, shown_progress
from newsfactor.errors import InputError

commands = typer.Typer()

_DATE = ["%Y-%m-%d"]
_RETRAIN_EVERY = 63


class TableOrJson(StrEnum):
    table = "table"
    json = "json"


class WalkForward(StrEnum):
    expanding = "expanding"
    sliding = "sliding"


@commands.command()
def backtest(
    model: Annotated[
        str | None, typer.Option(metavar="FILE|ID", help="Default: the model that serves.")
    ] = None,
    first: Annotated[
        datetime | None,
        typer.Option(
            "--from", formats=_DATE, help="First day. Default: the first that the model has not seen."
        ),
    ] = None,
    last: Annotated[
        datetime | None, typer.Option("--to", formats=_DATE, help="Last day. Default: the last one stored.")
    ] = None,
    output: Annotated[TableOrJson, typer.Option("--format", help="What to print.")] = TableOrJson.table,
    html: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Also write a report, as one file that opens offline.")
    ] = None,
    forecasts: Annotated[
        Path | None,
        typer.Option(
            dir_okay=False, help="Also write every prediction, to a .csv, .csv.gz or .parquet file."
        ),
    ] = None,
    cost_bps: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=1000,
            help="Cost of each purchase and each sale, in basis points. Default: 5, and 2.5 for limit orders.",
        ),
    ] = None,
    limit_cost_bps: Annotated[
        float | None, typer.Option(min=0, max=1000, help="The same, for limit orders alone.")
    ] = None,
    top_k: Annotated[int, typer.Option(min=1, help="How many stocks the top-k strategy holds.")] = 10,
    walk_forward: Annotated[
        WalkForward | None, typer.Option(help="Retrain with the model's settings as the period goes on.")
    ] = None,
    retrain_every: Annotated[
        int | None, typer.Option(min=1, help=f"Trading days in a fold. Default: {_RETRAIN_EVERY}.")
    ] = None,
    jobs: Annotated[int, typer.Option(help="Folds to train at once; -1 is one for each core.")] = 1,
    scheduler: Annotated[str | None, typer.Option(help="Address of a Dask scheduler for the folds.")] = None,
) -> None:
    """Score a model on stored news and prices, against baselines, costs and luck."""
    from newsfactor.backtest.study import TradingRules
    from newsfactor.backtest.walk_forward import RetrainingSchedule
    from newsfactor.operations.models.backtesting import BacktestRequest, run_backtest
    from newsfactor.operations.models.registry import resolve_model
    from newsfactor.report.forecast_file import check_forecast_file, write_forecasts
    from newsfactor.settings import Settings
    from newsfactor.store.store import open_store
    from newsfactor.training.parallel import workers

    if not walk_forward and (retrain_every or scheduler):
        raise InputError("--retrain-every and --scheduler need --walk-forward expanding or sliding")
    # Checked first, since the folds can take many minutes.
    for path in (html, forecasts):
        if path and not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if forecasts:
        check_forecast_file(forecasts)

    retraining = RetrainingSchedule(
        retrain_every or _RETRAIN_EVERY, sliding=walk_forward is WalkForward.sliding
    )
    request = BacktestRequest(
        rules=TradingRules.given(cost_bps, top_k, limit_cost_bps),
        first=first.date() if first else None,
        last=last.date() if last else None,
        retraining=retraining if walk_forward else None,
    )
    settings = Settings()
    with open_store(settings.database_url) as store, workers(jobs, scheduler), shown_progress() as progress:
        result = run_backtest(store, resolve_model(store, model), request, settings.cache_dir, progress)
    result = replace(result, caveats=[caveat.spelled(as_flag) for caveat in result.caveats])

    # Files first, since a reader that stops early, such as `head`, ends the command.
    if forecasts:
        write_forecasts(result.forecast, forecasts)
    if html:
        from newsfactor.report.page import render_page

        html.write_text(render_page(result), encoding="utf-8")
    for path in filter(None, (forecasts, html)):
        say(f"Wrote {path}")
    if output is TableOrJson.json:
        from newsfactor.report.backtest_json import backtest_document

        print(json.dumps(backtest_document(result), indent=2, allow_nan=False))
    else:
        from newsfactor.report.backtest_text import print_backtest

        print_backtest(result)
