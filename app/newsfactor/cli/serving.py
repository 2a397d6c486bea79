"""`serve` and `webhooks`."""

import os
from typing import Annotated

import typer

from newsfactor.cli.console import database

commands = typer.Typer()
_webhooks = typer.Typer(no_args_is_help=True, help="Show webhooks' secrets, and turn disabled ones on again.")
commands.add_typer(_webhooks, name="webhooks")

_DEFAULT_PORT, _LAST_PORT = 8000, 65535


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
