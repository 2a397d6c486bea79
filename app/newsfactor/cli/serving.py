"""`newsfactor predict`, `serve` and `webhooks`."""

import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from newsfactor.cli.console import as_flag, database
from newsfactor.cli.forecast_text import print_forecast

commands = typer.Typer()
_webhooks = typer.Typer(no_args_is_help=True, help="Show webhooks' secrets, and turn disabled ones on again.")
commands.add_typer(_webhooks, name="webhooks")

_DEFAULT_PORT, _LAST_PORT = 8000, 65535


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
        typer.Option(
            help="A model file or id.",
            show_default="the model that serves, which is current on a new database",
        ),
    ] = None,
    format: Annotated[Format, typer.Option(help="How to print the forecast.")] = Format.table,
    intensities: Annotated[
        bool, typer.Option("--intensities", help="Add the term intensities to the JSON.")
    ] = False,
    market_move: Annotated[
        float | None,
        typer.Option(help="Give fair opens and limits around this log move of the market, such as -0.008."),
    ] = None,
) -> None:
    """Print one day's forecast from the stored news and any files given. Stores nothing."""
    from newsfactor.dataset.cache import FrameCache
    from newsfactor.market.calendar import trading_calendar
    from newsfactor.model.forecaster import Forecaster
    from newsfactor.operations.forecasts.documents import document, to_csv, to_json
    from newsfactor.operations.forecasts.market_move import around_market_move
    from newsfactor.operations.forecasts.publishing import Morning, preview_forecast, utc_now
    from newsfactor.operations.models.registry import resolve_model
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
    if format is Format.json:
        print(to_json(shown).decode())
        return
    if format is Format.csv:
        print(to_csv(shown).decode(), end="")
    else:
        print_forecast(shown)
    for warning in shown["warnings"]:
        print(f"warning: {warning['message']}", file=sys.stderr)


def _port(value: str | int) -> int:
    text = str(value).strip()
    # Kubernetes sets NEWSFACTOR_PORT to tcp://ADDRESS:PORT for a Service named newsfactor. That is not ours.
    if text == os.environ.get("NEWSFACTOR_PORT") and text.startswith(("tcp://", "udp://", "sctp://")):
        return _DEFAULT_PORT
    if not text.isdecimal() or int(text) > _LAST_PORT:
        raise typer.BadParameter(f"{text!r} is not a number from 0 to {_LAST_PORT}")
    return int(text)


@commands.command()
def serve(
    host: Annotated[
        str, typer.Option(envvar="NEWSFACTOR_HOST", help="The address to listen on.")
    ] = "127.0.0.1",
    port: Annotated[
        int,
        typer.Option(envvar="NEWSFACTOR_PORT", parser=_port, metavar="INTEGER", help="0 picks a free one."),
    ] = _DEFAULT_PORT,
    workers: Annotated[int, typer.Option(envvar="NEWSFACTOR_WORKERS", min=1, help="Serving processes.")] = 1,
    allow_unauthenticated: Annotated[
        bool, typer.Option("--allow-unauthenticated", help="Listen beyond loopback even with no write key.")
    ] = False,
) -> None:
    """Serve forecasts over HTTP, with a dashboard at / and the API's reference at /docs.

    With sources in newsfactor.toml, it also fetches news and prices and makes each morning's forecast.
    """
    from newsfactor.api.server import run_server

    run_server(host, port, workers, allow_unauthenticated)


@_webhooks.command()
def secrets() -> None:
    """Print each webhook's host and its own secret, in the order of the configuration."""
    from newsfactor.automation.delivery import own_secret
    from newsfactor.errors import InputError
    from newsfactor.settings import configuration_path, host_of, load_configuration

    configuration = load_configuration()
    if not configuration.webhooks:
        raise InputError(f"no webhook is configured; add one to {configuration_path()}")
    with database() as store:
        for webhook in configuration.webhooks:
            print(host_of(webhook.url), own_secret(store, configuration, webhook))


@_webhooks.command()
def enable() -> None:
    """Send to the webhooks that were disabled for answering 410. A running service needs no restart."""
    from newsfactor.settings import fingerprint, host_of, load_configuration

    urls = [webhook.url for webhook in load_configuration().webhooks]
    with database() as store, store.writing() as db:
        disabled = [url for url in urls if db.outbox.is_disabled(fingerprint(url))]
        for url in disabled:
            db.outbox.enable(fingerprint(url))
    lines = [f"The webhook at {host_of(url)} is on again, for events from now on." for url in disabled]
    print("\n".join(lines) or "No webhook is disabled.")
