"""The commands that show or mend what is stored: `export`, `status`, `remove`, `rename` and `dismiss`."""

import io
import json
import sys
from dataclasses import asdict, replace
from datetime import UTC, date, datetime
from typing import Annotated, Literal

import typer

from newsfactor.cli.console import as_flag, database, shown_progress
from newsfactor.errors import InputError, UnavailableError
from newsfactor.readers.options import KindName

commands = typer.Typer()

_DATE = ["%Y-%m-%d"]


@commands.command()
def export(kind: Annotated[KindName, typer.Argument()]) -> None:
    """Write what is stored to standard output, as CSV that `import` reads back."""
    from newsfactor.operations.data.kinds import KINDS

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    with database(create=False) as store, store.reading() as db:
        KINDS[kind].export(db, sys.stdout)


@commands.command()
def status(
    output: Annotated[
        Literal["table", "json"], typer.Option("--format", help="For people or programs.")
    ] = "table",
) -> None:
    """Say what is stored, whether it is enough to train and to serve, and what looks wrong."""
    from newsfactor.cli.status_text import status_text
    from newsfactor.operations.status.overview import read_status
    from newsfactor.settings import Settings

    settings, write_fault = Settings(), None
    with database(create=False) as store, shown_progress() as progress:
        try:
            store.check_writable()
        except UnavailableError as error:
            write_fault = str(error)
        with store.reading() as db:
            found = read_status(db, datetime.now(UTC), progress, settings.cache_dir, write_fault)
    found = replace(found, warnings=[warning.spelled(as_flag) for warning in found.warnings])
    print(json.dumps(asdict(found), default=str, indent=2) if output == "json" else status_text(found))


@commands.command()
def remove(
    kind: Annotated[KindName, typer.Argument()],
    first: Annotated[
        datetime | None,
        typer.Option("--from", formats=_DATE, help="First date, in New York. Default: the earliest."),
    ] = None,
    last: Annotated[
        datetime | None, typer.Option("--to", formats=_DATE, help="Last date. Default: the latest.")
    ] = None,
    tickers: Annotated[
        list[str] | None,
        typer.Option("--ticker", help="Only this stock, or news tagged with it. May be repeated."),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Remove it. Without this, only say what would go.")
    ] = False,
) -> None:
    """Take an import back. With dates, prices that it replaced count again. Stored forecasts stay as they are."""
    from newsfactor.operations.data import kinds

    selection = kinds.Selection(
        kind, first.date() if first else date.min, last.date() if last else date.max, tickers or ()
    )
    with database(create=False) as store, shown_progress() as progress:
        if yes:
            with store.writing() as writer:
                going = kinds.remove(writer, selection, progress)
        else:
            with store.reading() as db:
                going = kinds.preview_removal(db, selection, progress)
    if not going.count:
        print(f"nothing to remove: no stored {kind} fit that")
    else:
        print(f"removed {going.text}" if yes else f"would remove {going.text}; add --yes to do it")


@commands.command()
def rename(
    old: Annotated[str, typer.Argument(help="The ticker until now.")],
    new: Annotated[str, typer.Argument(help="The ticker from now on.")],
    day: Annotated[
        datetime | None,
        typer.Option(
            "--date", formats=_DATE, help="The first day under NEW. Default: the one after OLD's last price."
        ),
    ] = None,
) -> None:
    """Keep a company's prices, quotes, earnings dates, tags, aliases and track record under its new ticker."""
    from newsfactor.operations.data import renaming

    with database() as store, store.writing() as db:
        renamed = renaming.rename(db, old, new, day.date() if day else None)
    print(renamed.text)


@commands.command()
def dismiss(
    tickers: Annotated[
        list[str] | None, typer.Argument(help="The stocks whose problems need nothing.")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="Those of every stock.")] = False,
) -> None:
    """Clear what pulls have noticed about stocks from the status. It changes no price, and no retirement."""
    from newsfactor.operations.status import notices

    if bool(tickers) == every:
        raise InputError("give either tickers or --all")
    with database(create=False) as store, store.writing() as db:
        dismissed = notices.dismiss(db, tickers or ())
    print("\n".join(f"dismissed: {finding}" for finding in dismissed) or "nothing to dismiss")
