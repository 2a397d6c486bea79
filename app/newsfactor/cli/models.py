"""`newsfactor models`."""

import json
import sys
from typing import Annotated

import typer

from newsfactor.cli.backtest import TableOrJson
from newsfactor.cli.console import database, shown_progress

commands = typer.Typer()
_models = typer.Typer(no_args_is_help=True, help="List, activate and inspect models.")
commands.add_typer(_models, name="models")

_FormatOption = Annotated[TableOrJson, typer.Option("--format", help="What to print.")]
_WHICH = "A model file, an id or its first characters, 'current' or 'bundled'."


@_models.command("list")
def list_(output: _FormatOption = TableOrJson.table) -> None:
    """List the registered models, newest first."""
    from pydantic_core import to_json

    from newsfactor.operations.models.registry import list_models
    from newsfactor.report.model_summary import print_models

    with database() as store:
        listed = list_models(store)
    if output is TableOrJson.json:
        print(to_json({"models": listed}, indent=2).decode())
    else:
        print_models(listed)


@_models.command()
def activate(model: Annotated[str, typer.Argument(metavar="FILE|ID", help=_WHICH)]) -> None:
    """Make a model the one that forecasts. Running services change over without a restart."""
    from newsfactor.operations.models import registry

    with database() as store:
        before = next(listed.id for listed in registry.list_models(store) if listed.active)
        active = registry.activate(store, model)
        with store.reading() as db:
            is_kept = registry.is_rolled_back(db, active.id)
    label = " It was trained on SYNTHETIC data." if active.metadata.synthetic else ""
    if active.id == before:
        print(f"Model {active.id} is active, as it was.{label}")
    else:
        print(f"Model {active.id} is now active.{label} To go back: newsfactor models activate {before}")
        if is_kept:
            print("It has served before, so the schedule will not adapt it.", file=sys.stderr)


@_models.command()
def confirm_stocks() -> None:
    """Say that the stored stock list is still right. The serving model is adapted to it, and activated."""
    from newsfactor.operations.models import adapting

    with database() as store, shown_progress() as progress:
        model = adapting.confirm_stocks(store, progress)
    print(
        f"Model {model.id} is now active, with {len(model.tickers):,} stocks as of {model.metadata.stocks_as_of}."
    )


@_models.command()
def show(
    model: Annotated[
        str | None, typer.Argument(metavar="[FILE|ID]", help=f"{_WHICH} Default: the active one.")
    ] = None,
    ticker: Annotated[
        list[str] | None, typer.Option(help="Show the stocks closest to this one. Can be repeated.")
    ] = None,
    output: _FormatOption = TableOrJson.table,
) -> None:
    """Show a model's settings, validation scores, factor words and similar stocks."""
    from newsfactor.operations.models.registry import resolve_model
    from newsfactor.readers.cells.tickers import requested_ticker
    from newsfactor.report.model_summary import model_document, print_model

    with database() as store:
        shown = resolve_model(store, model)
    tickers = [requested_ticker(text) for text in ticker or []]
    if output is TableOrJson.json:
        print(json.dumps(model_document(shown, tickers), indent=2))
    else:
        print_model(shown, tickers)
