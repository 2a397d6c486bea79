"""`newsfactor train` and `newsfactor adapt`."""

from dataclasses import replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from newsfactor.cli.console import database, shown_progress

if TYPE_CHECKING:
    from newsfactor.model.model import Model

commands = typer.Typer()


class Preset(StrEnum):
    default = "default"
    paper = "paper"


class Solver(StrEnum):
    alternating = "alternating"
    admm = "admm"


@commands.command()
def train(
    out: Annotated[Path | None, typer.Option(help="Where to write the model file.", dir_okay=False)] = None,
    train: Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="The days to fit on.")] = None,
    validate: Annotated[
        str | None,
        typer.Option(
            metavar="FIRST:LAST", help="Later days that choose settings. By default the last fifth."
        ),
    ] = None,
    preset: Annotated[Preset, typer.Option(help="The best forecaster, or the paper's.")] = Preset.default,
    refit: Annotated[bool, typer.Option("--refit", help="With settings chosen, fit on both spans.")] = False,
    activate: Annotated[bool, typer.Option("--activate", help="Serve the new model from now on.")] = False,
    cutoff: Annotated[
        str, typer.Option(metavar="HH:MM", help="News counts up to this New York time.")
    ] = "09:25",
    factors: Annotated[
        int, typer.Option(min=1, max=200, help="The number of factors, d. A prior brings its own.")
    ] = 10,
    words: Annotated[
        int | None, typer.Option(min=1, help="Frequent words to keep: 2,000, or 1,000 with the paper preset.")
    ] = None,
    solver: Annotated[Solver, typer.Option(help="Both minimise the same objective.")] = Solver.alternating,
    unbounded: Annotated[
        bool, typer.Option("--unbounded", help="Leave U without a bound, as the paper does.")
    ] = False,
    jobs: Annotated[int, typer.Option(help="Processes for the search; -1 is one for each core.")] = 1,
    scheduler: Annotated[str | None, typer.Option(help="Run the search on this Dask scheduler.")] = None,
    prior: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="Draw the weights toward this model's, such as 'current'."),
    ] = None,
) -> None:
    """Fit a model to the stored news and prices, and add it to the registry."""
    from newsfactor.model.metadata import Span, TrainingOptions, minutes_before_open
    from newsfactor.operations.models.registry import resolve_model
    from newsfactor.operations.models.training import TrainingRequest, train_and_register
    from newsfactor.settings import Settings
    from newsfactor.training.parallel import workers

    request = TrainingRequest(
        train=Span.parse(train) if train else None,
        validation=Span.parse(validate) if validate else None,
        options=TrainingOptions(
            preset=preset.value,
            refit=refit,
            factors=factors,
            words=words,
            minutes_before_open=minutes_before_open(cutoff),
            solver=solver.value,
            bounded=not unbounded,
        ),
        out=out,
        activate=activate,
    )
    settings = Settings()
    with database() as store, workers(jobs, scheduler), shown_progress() as progress:
        request = replace(request, prior=resolve_model(store, prior) if prior else None)
        model = train_and_register(store, request, settings.cache_dir, progress)
    _summarise(model, out, activate)


@commands.command()
def adapt(
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE", help="Whose reading of news to keep. Default: the model that serves."
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Where to write the model file.", dir_okay=False)] = None,
    activate: Annotated[bool, typer.Option("--activate", help="Serve the new model from now on.")] = False,
    last: Annotated[
        datetime | None,
        typer.Option(
            "--to", formats=["%Y-%m-%d"], help="Use no later prices, to backtest on the days after."
        ),
    ] = None,
) -> None:
    """Carry a model's reading of news over to the stored stocks. It needs their prices, and no news."""
    from newsfactor.operations.models.adapting import adapt_and_register
    from newsfactor.operations.models.registry import resolve_model

    with database() as store, shown_progress() as progress:
        source = resolve_model(store, model)
        adapted = adapt_and_register(store, source, out, activate, progress, last.date() if last else None)
    metadata = adapted.metadata
    print(_whereabouts(adapted, out, activate))
    print(
        f"{len(adapted.tickers)} stocks as of {metadata.stocks_as_of}, with the news weights of {source.id}, which "
        f"are from {metadata.seen_until} or earlier{' and from SYNTHETIC data' if metadata.synthetic else ''}"
    )


def _whereabouts(model: "Model", out: Path | None, active: bool) -> str:
    return f"model {model.id}{f', written to {out}' if out else ''}{', now active' if active else ''}"


def _summarise(model: "Model", out: Path | None, active: bool) -> None:
    from newsfactor.report.model_summary import limit_rule_lines

    metadata = model.metadata
    print(_whereabouts(model, out, active))
    print(
        f"{metadata.preset} preset{' on SYNTHETIC data' if metadata.synthetic else ''}: {len(model.tickers)} "
        f"stocks, {len(model.terms)} terms, {model.W.any(axis=0).sum()} of them used by the factors"
    )
    print(f"validation {metadata.validation}, out of sample, with 95% intervals:")
    print(f"{'':11}{'close-to-close':28}open-to-close (tradable)")
    scores: dict[str, Any] = metadata.validation_scores
    for name, label, style in (
        ("accuracy", "accuracy", ".1%"),
        ("always_up", "always up", ".1%"),
        ("rank_ic", "rank IC", ".3f"),
    ):
        print(
            f"{label:11}"
            + "".join(f"{_estimate(value, style):28}" for value in scores[name].values()).rstrip()
        )
    if not metadata.open_to_close_skill:
        print("no open-to-close forecast: the model showed no skill there on these days")
    print(*limit_rule_lines(model), sep="\n")


def _estimate(estimate: dict[str, float | None] | None, style: str) -> str:
    if estimate is None or estimate["low"] is None:
        return "too few days"
    return f"{estimate['value']:{style}} ({estimate['low']:{style}} to {estimate['high']:{style}})"
