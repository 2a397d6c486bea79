"""`newsfactor predict`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from newsfactor.cli.console import as_flag, database
from newsfactor.cli.forecast_text import print_forecast

commands = typer.Typer()


class ForecastFormat(StrEnum):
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
        typer.Option(
            help="A model file or id.",
            show_default="the model that serves, which is current on a new database",
        ),
    ] = None,
    format: Annotated[ForecastFormat, typer.Option(help="How to print the forecast.")] = ForecastFormat.table,
    intensities: Annotated[
        bool, typer.Option("--intensities", help="Add the term intensities to the JSON.")
    ] = False,
    market_move: Annotated[
        float | None,
        typer.Option(help="Give fair opens and limits around this log move of the market, such as -0.008."),
    ] = None,
    every_stock: Annotated[
        bool, typer.Option("--all", help="In a terminal too, list every stock and note, as a pipe gets them.")
    ] = False,
) -> None:
    """Print one day's forecast from the stored news and any files given. Stores nothing."""
    from newsfactor.dataset.cache import FrameCache
    from newsfactor.market.calendar import trading_calendar, utc_now
    from newsfactor.model.forecaster import Forecaster
    from newsfactor.operations.forecasts.documents import document, to_csv
    from newsfactor.operations.forecasts.market import around_market_move
    from newsfactor.operations.forecasts.publishing import Morning, preview_forecast
    from newsfactor.operations.models.registry import resolve_model
    from newsfactor.operations.responses import to_json
    from newsfactor.readers.bodies import read_morning_files, requested_day
    from newsfactor.settings import Settings

    now, day = utc_now(), requested_day(date)
    settings = Settings()
    with database(create=False) as store:
        forecaster = Forecaster(resolve_model(store, model))
        morning = Morning(day or trading_calendar().upcoming_day(now, forecaster.model.window))
        if articles:
            posted = read_morning_files(articles, day=morning.day, now=now)
            morning = Morning(
                morning.day, posted.articles, [each.spelled(as_flag) for each in posted.caveats]
            )
        cache = FrameCache(settings.cache_dir, store.location)
        with store.reading() as db, forecaster.history_reader.cached_in(cache):
            forecast = preview_forecast(db, forecaster, morning)
    shown = document(around_market_move(forecast, market_move), now, intensities=intensities)
    if format is ForecastFormat.json:
        print(to_json(shown).decode())
        return
    in_short = format is ForecastFormat.table and sys.stdout.isatty() and not every_stock
    if format is ForecastFormat.csv:
        print(to_csv(shown).decode(), end="")
    else:
        print_forecast(shown, largest_only=in_short)
    for warning in shown["warnings"]:
        if warning["level"] == "warning" or not in_short:
            print(f"warning: {warning['message']}", file=sys.stderr)
