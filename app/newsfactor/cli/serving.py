"""`newsfactor predict` and `newsfactor serve`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from newsfactor.cli.console import as_flag

commands = typer.Typer()


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


@commands.command()
def predict(
    articles: Annotated[
        list[Path] | None, typer.Argument(help="News files to add to what is stored.", show_default=False)
    ] = None,
    date: Annotated[
        str | None,
        typer.Option(help="A trading day.", metavar="YYYY-MM-DD", show_default="the coming morning"),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(help="A model file or id.", show_default="the active model, else the bundled one"),
    ] = None,
    format: Annotated[Format, typer.Option(help="How to print the forecast.")] = Format.table,
    intensities: Annotated[
        bool, typer.Option("--intensities", help="Add the term intensities to the JSON.")
    ] = False,
) -> None:
    """Print one day's forecast from the stored news and any files given. Stores nothing."""
    from newsfactor.market.calendar import trading_calendar
    from newsfactor.model.forecaster import Forecaster
    from newsfactor.operations.documents import document, to_csv, to_json
    from newsfactor.operations.forecasts import Morning, preview_forecast, utc_now
    from newsfactor.operations.registry import resolve_model
    from newsfactor.readers.bodies import read_morning_files, requested_day
    from newsfactor.settings import Settings
    from newsfactor.store.store import open_or_empty

    now, day = utc_now(), requested_day(date)
    with open_or_empty(Settings().database_url) as store:
        forecaster = Forecaster(resolve_model(store, model))
        morning = Morning(day or trading_calendar().upcoming_day(now, forecaster.model.window))
        if articles:
            posted = read_morning_files(articles, day=morning.day, now=now)
            morning = Morning(
                morning.day, posted.articles, [each.spelled(as_flag) for each in posted.caveats]
            )
        with store.reading() as db:
            shown = document(preview_forecast(db, forecaster, morning), now, intensities=intensities)
    if format is Format.json:
        print(to_json(shown).decode())
        return
    if format is Format.csv:
        print(to_csv(shown).decode(), end="")
    else:
        _print_table(shown)
    for warning in shown["warnings"]:
        print(f"warning: {warning['message']}", file=sys.stderr)


@commands.command()
def serve(
    host: Annotated[
        str, typer.Option(envvar="NEWSFACTOR_HOST", help="The address to listen on.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(envvar="NEWSFACTOR_PORT", min=0, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(envvar="NEWSFACTOR_WORKERS", min=1, help="Serving processes.")] = 1,
    allow_unauthenticated: Annotated[
        bool, typer.Option("--allow-unauthenticated", help="Listen beyond loopback even with no write key.")
    ] = False,
) -> None:
    """Serve forecasts over HTTP, with a dashboard at / and the API's reference at /docs."""
    from newsfactor.api.server import run_server

    run_server(host, port, workers, allow_unauthenticated)


def _print_table(shown: dict[str, Any]) -> None:
    from rich.console import Console
    from rich.table import Table

    rows = sorted(shown["predictions"], key=lambda row: -row["log_return"])
    table = Table("ticker", "call", box=None, pad_edge=False)
    for title in ("P(up)", "close to close", "open to close", "predicted close"):
        table.add_column(title, justify="right")
    for row in rows:
        table.add_row(
            row["ticker"],
            row["direction"],
            f"{row['probability_up']:.2f}",
            f"{row['log_return']:+.3%}",
            f"{row['open_to_close_log_return']:+.3%}",
            "-" if row["predicted_close"] is None else f"{row['predicted_close']:.2f}",
        )
    up = sum(row["direction"] == "up" for row in rows)
    print(
        f"{shown['date']}: {up:,} up and {len(rows) - up:,} down, "
        f"from {shown['articles']['used']:,} articles (model {shown['model']})"
    )
    Console(markup=False, highlight=False).print(table)
    print("Log returns. Close to close includes the overnight gap, which an order at the open cannot earn.")
