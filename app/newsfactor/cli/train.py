"""`newsfactor train`."""

import sys
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from newsfactor.errors import InputError

if TYPE_CHECKING:
    from newsfactor.model.model import Model

commands = typer.Typer()

_OPEN_MINUTE = 9 * 60 + 30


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
    factors: Annotated[int, typer.Option(min=1, max=200, help="The number of factors, d.")] = 10,
    words: Annotated[
        int | None, typer.Option(min=1, help="Frequent words to keep: 2,000, or 1,000 with the paper preset.")
    ] = None,
    solver: Annotated[Solver, typer.Option(help="Both minimise the same objective.")] = Solver.alternating,
    unbounded: Annotated[
        bool, typer.Option("--unbounded", help="Leave U without a bound, as the paper does.")
    ] = False,
    jobs: Annotated[int, typer.Option(help="Processes for the search; -1 is one for each core.")] = 1,
    scheduler: Annotated[str | None, typer.Option(help="Run the search on this Dask scheduler.")] = None,
) -> None:
    """Fit a model to the stored news and prices, and add it to the registry."""
    from newsfactor.model import training
    from newsfactor.model.dataset import load_dataset
    from newsfactor.model.file import save_model
    from newsfactor.model.plan import Plan, Span
    from newsfactor.operations.cluster import workers
    from newsfactor.operations.registry import register
    from newsfactor.operations.training import choose_spans
    from newsfactor.settings import Settings
    from newsfactor.store.store import open_store

    spans = [Span.parse(text) if text else None for text in (train, validate)]
    minutes = _minutes_before_open(cutoff)
    if out and not out.parent.is_dir():
        raise InputError(f"cannot write {out}: the folder {out.parent} does not exist")
    settings = Settings()
    with open_store(settings.database_url) as store, workers(jobs, scheduler):
        with store.reading() as db:
            fitted, validated = choose_spans(db, *spans)
            _progress(f"reading news and prices: training on {fitted}, validating on {validated}")
            dataset = load_dataset(db, fitted.first, validated.last, settings.cache_dir)
        plan = Plan(
            train=fitted,
            validation=validated,
            preset=preset.value,
            refit=refit,
            factors=factors,
            words=words,
            minutes_before_open=minutes,
            solver=solver.value,
            bounded=not unbounded,
        )
        model = training.train(dataset, plan, _progress)
        if out:
            save_model(model, out)
        register(store, model, activate)
    if left_out := [stock.ticker for stock in dataset.stocks if stock.ticker not in model.tickers]:
        _progress(f"left out {len(left_out)} stocks with too few training returns: {' '.join(left_out[:20])}")
    if not model.metadata.convergence.converged:
        _progress("warning: the solver reached its iteration cap before it converged")
    _summarise(model, out, activate)


def _minutes_before_open(cutoff: str) -> int:
    try:
        time = datetime.strptime(cutoff, "%H:%M").time()  # noqa: DTZ007 (a time of day, with no zone)
    except ValueError:
        raise InputError(f"--cutoff {cutoff!r} is not a time such as 08:00") from None
    minutes = _OPEN_MINUTE - 60 * time.hour - time.minute
    if minutes < 0:
        raise InputError(f"--cutoff {cutoff} is after the open at 09:30, when news already reports the day")
    return minutes


def _progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _summarise(model: "Model", out: Path | None, active: bool) -> None:
    metadata = model.metadata
    print(f"model {model.id}{f', written to {out}' if out else ''}{', now active' if active else ''}")
    print(
        f"{metadata.preset} preset{' on SYNTHETIC data' if metadata.synthetic else ''}: {len(model.tickers)} "
        f"stocks, {len(model.terms)} terms, {model.W.any(axis=0).sum()} of them in W"
    )
    print(f"validation {metadata.validation}, with 95% intervals (these days chose the settings):")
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


def _estimate(estimate: dict[str, float | None] | None, style: str) -> str:
    if estimate is None or estimate["low"] is None:
        return "too few days"
    return f"{estimate['value']:{style}} ({estimate['low']:{style}} to {estimate['high']:{style}})"
