"""`newsfactor simulate`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from newsfactor.cli.console import shown_progress

commands = typer.Typer()


@commands.command()
def simulate(
    folder: Annotated[Path, typer.Argument(help="Where to write the files.")] = Path("synthetic"),
    stocks: Annotated[int, typer.Option(help="Number of stocks.")] = 40,
    days: Annotated[int, typer.Option(help="Number of trading days, ending with 2024.")] = 600,
    terms: Annotated[int, typer.Option(help="Number of invented terms.")] = 150,
    articles_per_day: Annotated[int, typer.Option(help="Headlines each morning.")] = 100,
    signal: Annotated[float, typer.Option(help="How strongly news moves prices; 0 gives pure noise.")] = 1.0,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")] = 0,
) -> None:
    """Write a synthetic market with a planted model, to try import, train and backtest on."""
    from newsfactor.synthetic import write_market

    with shown_progress() as progress:
        planted = write_market(
            folder,
            stocks=stocks,
            days=days,
            terms=terms,
            articles_per_day=articles_per_day,
            seed=seed,
            signal=signal,
            progress=progress,
        )

    def file(name: str) -> str:
        return shlex.quote(str(folder / name))

    def span(start: float, end: float) -> tuple[str, str]:
        return str(planted.days[int(start * days)]), str(planted.days[max(int(end * days) - 1, 0)])

    database = shlex.quote(f"sqlite:///{folder.resolve() / 'synthetic.db'}")
    train, validate, (first, last) = ":".join(span(0, 0.6)), ":".join(span(0.6, 0.8)), span(0.8, 1)
    print(
        f"Wrote a synthetic market to {folder}: {stocks:,} stocks, {terms:,} terms, {days:,} days.",
        "Nothing in it is real, so give it a database of its own:",
        "",
        f"  export NEWSFACTOR_DATABASE_URL={database}",
        f"  newsfactor import stocks {file('stocks.csv')}",
        f"  newsfactor import prices {file('prices.csv')} {file('indices.csv')}",
        f"  newsfactor import news {file('news.csv')}",
        f"  newsfactor import quotes {file('quotes.csv')}",
        f"  newsfactor import earnings {file('earnings.csv')}",
        f"  newsfactor train --train {train} --validate {validate} --out {file('model.npz')} --activate",
        f"  newsfactor backtest --model {file('model.npz')} --from {first} --to {last}",
        f"  newsfactor predict --date {last}",
        sep="\n",
    )
