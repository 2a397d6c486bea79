"""The `newsfactor` command: gathers the subcommands and turns errors into a message and an exit status."""

import os
import sys
from typing import Annotated

import typer

from newsfactor import __version__
from newsfactor.cli import (
    backtest,
    brief,
    demo,
    imports,
    init,
    models,
    predict,
    serving,
    simulate,
    sources,
    stored,
    train,
)
from newsfactor.cli.console import with_flags
from newsfactor.errors import NewsfactorError

# Plain help, because importing Rich to draw it takes longer than all the rest.
app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
for module in (
    demo,
    init,
    brief,
    predict,
    sources,
    imports,
    stored,
    train,
    backtest,
    models,
    serving,
    simulate,
):
    app.add_typer(module.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Turn a morning's news into that day's forecast for US stocks."""


def main() -> None:
    # Arrow's own allocator keeps hundreds of megabytes that it has freed, where Python and NumPy cannot use them.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    try:
        app(prog_name="newsfactor")
    except (NewsfactorError, OSError) as error:
        sys.exit(with_flags(f"error: {error}"))
