"""`newsfactor export` and `newsfactor status`."""

import io
import json
import sys
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Annotated, Literal

import typer

from newsfactor.cli.console import as_flag, shown_progress

commands = typer.Typer()


@commands.command()
def export(kind: Annotated[Literal["stocks", "prices", "news"], typer.Argument()]) -> None:
    """Write what is stored to standard output, as CSV that `import` reads back."""
    from newsfactor.operations.exports import export_news, export_prices, export_stocks
    from newsfactor.settings import Settings
    from newsfactor.store.store import open_or_empty

    write = {"stocks": export_stocks, "prices": export_prices, "news": export_news}[kind]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    with open_or_empty(Settings().database_url) as store, store.reading() as db:
        write(db, sys.stdout)


@commands.command()
def status(
    output: Annotated[
        Literal["table", "json"], typer.Option("--format", help="For people or programs.")
    ] = "table",
) -> None:
    """Say what is stored, whether it is enough to train and to serve, and what looks wrong."""
    from newsfactor.cli.status_text import status_text
    from newsfactor.operations.status import read_status
    from newsfactor.settings import Settings
    from newsfactor.store.store import open_or_empty

    with open_or_empty(Settings().database_url) as store, shown_progress() as progress, store.reading() as db:
        found = read_status(db, datetime.now(UTC), progress)
    found = replace(found, warnings=[warning.spelled(as_flag) for warning in found.warnings])
    print(json.dumps(asdict(found), default=str, indent=2) if output == "json" else status_text(found))
