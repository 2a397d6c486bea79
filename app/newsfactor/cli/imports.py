"""`newsfactor import`."""

import atexit
import gc
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from newsfactor.cli.console import database, shown_progress, with_flags
from newsfactor.errors import InputError
from newsfactor.readers.options import DateOrder, DecimalMark, KindName, ReadOptions

if TYPE_CHECKING:
    from newsfactor.readers.summary import Summary


commands = typer.Typer()
imports = typer.Typer(no_args_is_help=True)
commands.add_typer(imports, name="import", help="Store data from files: all of them, or nothing.")

Files = Annotated[list[Path], typer.Argument(help="Files, folders or archives; - is standard input.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="ROLE=NAME", help="Name or number a column that is not recognised. Repeatable."
    ),
]
Encoding = Annotated[str | None, typer.Option(help="The encoding of files that mark none, such as cp1251.")]
Order = Annotated[DateOrder | None, typer.Option(help="How to read 03/04/2024 when no row settles it.")]
Ticker = Annotated[str | None, typer.Option(help="The ticker, for a file that names none.")]
Decimal = Annotated[DecimalMark | None, typer.Option(help="How to read 1,234 when no row settles it.")]
Zone = Annotated[
    str | None, typer.Option(help="The zone of times that state none, such as UTC.", show_default="New York")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Store nothing, and show how the input is read.")]


@imports.command("stocks")
def import_stocks(
    files: Files,
    column: Columns = None,
    date_order: Order = None,
    encoding: Encoding = None,
    dry_run: DryRun = False,
) -> None:
    """Store the stocks to forecast. Column roles: ticker, name, sector, aliases, from, until."""
    _run_import("stocks", files, ReadOptions(_columns(column), encoding, date_order), dry_run)


@imports.command("prices")
def import_prices(
    files: Files,
    ticker: Ticker = None,
    column: Columns = None,
    date_order: Order = None,
    decimal: Decimal = None,
    timezone: Annotated[
        str | None,
        typer.Option(help="The zone whose dates are meant, where days are times.", show_default="New York"),
    ] = None,
    encoding: Encoding = None,
    dry_run: DryRun = False,
) -> None:
    """Store daily prices. Column roles: date, ticker, open, close, adj_open, adj_close, split, factor."""
    options = ReadOptions(_columns(column), encoding, date_order, decimal, ticker, timezone)
    _run_import("prices", files, options, dry_run)


@imports.command("news")
def import_news(
    files: Files,
    timezone: Zone = None,
    morning_edition: Annotated[
        bool,
        typer.Option("--morning-edition", help="Articles with only a date were out before that day's open."),
    ] = False,
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The trading day for articles that have no date.")
    ] = None,
    first_times: Annotated[
        bool,
        typer.Option("--first-times", help="Count a revised article from its first time, not its update."),
    ] = False,
    exact_midnight: Annotated[
        bool, typer.Option("--exact-midnight", help="Take 00:00:00 for a time, not for a date without one.")
    ] = False,
    new_york_clock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PUBLISHER",
            help="A publisher whose New York times are given as UTC, as on Finnhub, or all. Repeatable.",
        ),
    ] = None,
    column: Columns = None,
    date_order: Order = None,
    encoding: Encoding = None,
    dry_run: DryRun = False,
) -> None:
    """Store articles. Column roles: published, time, zone, updated, title, summary, text, url, tickers, publisher."""
    from newsfactor.readers.bodies import requested_day

    options = ReadOptions(
        _columns(column),
        encoding,
        date_order,
        timezone=timezone,
        morning_edition=morning_edition,
        day=requested_day(date),
        first_times=first_times,
        exact_midnight=exact_midnight,
        new_york_clock=new_york_clock or (),
    )
    _run_import("news", files, options, dry_run)


@imports.command("quotes")
def import_quotes(
    files: Files,
    ticker: Ticker = None,
    column: Columns = None,
    date_order: Order = None,
    decimal: Decimal = None,
    timezone: Zone = None,
    encoding: Encoding = None,
    dry_run: DryRun = False,
) -> None:
    """Store trades from outside the regular hours. Column roles: time, date, zone, ticker, price."""
    options = ReadOptions(_columns(column), encoding, date_order, decimal, ticker, timezone)
    _run_import("quotes", files, options, dry_run)


@imports.command("earnings")
def import_earnings(
    files: Files,
    ticker: Ticker = None,
    column: Columns = None,
    date_order: Order = None,
    timezone: Zone = None,
    encoding: Encoding = None,
    dry_run: DryRun = False,
) -> None:
    """Store the dates of earnings reports. Column roles: date, ticker, when."""
    options = ReadOptions(_columns(column), encoding, date_order, ticker=ticker, timezone=timezone)
    _run_import("earnings", files, options, dry_run)


def _columns(pairs: list[str] | None) -> dict[str, str]:
    columns = {}
    for pair in pairs or ():
        role, _, name = pair.partition("=")
        if not name:
            raise InputError(f"--column takes ROLE=NAME, such as close=Last, not {pair!r}")
        columns[role.strip().lower().replace("-", "_")] = name
    return columns


def _run_import(kind: KindName, files: list[Path], options: ReadOptions, dry_run: bool) -> None:
    from newsfactor.operations.data.kinds import import_files

    # Millions of rows pass through and none forms a cycle, so looking for cycles often only costs time.
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)
    # Nor need Python look for them as it exits.
    atexit.register(gc.freeze)
    try:
        with (
            database(create=not dry_run) as store,
            shown_progress() as progress,
            store.writing(dry_run=dry_run) as db,
        ):
            summary = import_files(db, kind, files, options, progress)
    finally:
        gc.set_threshold(*thresholds)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The summary quotes the input, which a terminal's encoding may not cover.
        sys.stdout.reconfigure(errors="backslashreplace")
    if dry_run:
        _print_reading(summary)
    _print_counts(summary)
    if dry_run:
        print("dry run: nothing was stored")


def _print_reading(summary: "Summary") -> None:
    shown = dict(summary.shown)
    if summary.span:
        shown["span"] = ["the trading days from {} to {}".format(*summary.span)]
    for heading in ("columns", "zone", "span", "first rows", "replaced"):
        if heading in shown:
            print(f"{heading}:", *map(with_flags, shown[heading]), sep="\n  ")


def _print_counts(summary: "Summary") -> None:
    print(summary.counts("rows read"))
    for reason, rows in summary.set_aside.items():
        print(f"set aside, {with_flags(reason)}: {rows.count:,}\n  " + rows.listing("\n  "))
    for caveat in summary.caveats:
        print(f"note: {with_flags(caveat.message)}")
