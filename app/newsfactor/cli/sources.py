"""`newsfactor pull`, `retrain` and `webhook-secret`: by hand, what `serve` does on its schedule."""

from collections.abc import Mapping, Sequence
from datetime import date
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from newsfactor.cli.console import database, say, shown_progress, with_flags
from newsfactor.errors import InputError, NewsfactorError, UnavailableError

if TYPE_CHECKING:
    from newsfactor.readers.summary import Summary
    from newsfactor.settings import SourceConfig, Subject
    from newsfactor.store.store import Store
    from newsfactor.vendors.catalogue import Vendor

commands = typer.Typer()


class What(StrEnum):
    news = "news"
    prices = "prices"
    quotes = "quotes"
    earnings = "earnings"


@commands.command()
def pull(
    what: Annotated[What | None, typer.Argument(help="Only that.", show_default="all")] = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="YYYY-MM-DD", help="The first day.", show_default="where it left off"),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="YYYY-MM-DD", help="The last day.", show_default="now")
    ] = None,
) -> None:
    """Fetch from the sources in newsfactor.toml. If it is stopped, run it again to go on."""
    from newsfactor.settings import configuration_path, load_configuration
    from newsfactor.vendors.catalogue import open_vendors

    first, last = _day(start, "--from"), _day(end, "--to")
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}")
    sources = [each for each in load_configuration().sources if what is None or what.value in each.subjects]
    if not sources:
        raise InputError(
            f"no source of {what or 'news or prices'} is configured; add one to {configuration_path()}, "
            "which `newsfactor init` writes"
        )
    with open_vendors(sources) as vendors, database() as store:
        failed = pull_each(store, sources, vendors, what, first, last)
    if failed:
        raise typer.Exit(1)


@commands.command()
def retrain(
    promote: Annotated[
        bool | None,
        typer.Option(help="Activate the challenger if it is better.", show_default="as in newsfactor.toml"),
    ] = None,
) -> None:
    """Train a challenger from the serving model, and compare the two on days that neither has seen."""
    from newsfactor.operations.models.challenger import challenge
    from newsfactor.settings import Settings, load_configuration

    settings, config = Settings(), load_configuration().retraining
    promote = config.promote if promote is None else promote
    with database() as store, shown_progress() as progress:
        result = challenge(store, config.test_days, promote, settings.cache_dir, progress)
    print(result.text)


@commands.command()
def webhook_secret() -> None:
    """Print one secret for all webhooks that have none of their own. `webhooks secrets` gives one for each."""
    from newsfactor.automation.delivery import shared_secret
    from newsfactor.settings import load_configuration

    with database() as store:
        print(shared_secret(store, load_configuration()))


def pull_each(
    store: "Store",
    sources: Sequence["SourceConfig"],
    vendors: Mapping[str, "Vendor"],
    what: What | None = None,
    first: date | None = None,
    last: date | None = None,
) -> set[tuple[str, "Subject"]]:
    """One source's failure does not keep the others from being pulled. Gives the names and subjects that failed."""
    from newsfactor.operations.pulls.duration import expected_wait
    from newsfactor.operations.pulls.pull import pull as pull_one
    from newsfactor.operations.pulls.task import PullTask
    from newsfactor.vendors.source import RefusedError

    subjects = {source: [each for each in source.subjects if what in (None, each)] for source in sources}
    for source in sources:
        if wait := expected_wait([PullTask(store, source, each, first, last) for each in subjects[source]]):
            print(f"{wait} If you stop it, the same command goes on from there.", flush=True)
    failed = set()
    for source in sources:
        for subject in subjects[source]:
            try:
                with shown_progress() as progress:
                    task = PullTask(store, source, subject, first, last, progress=progress)
                    pull_one(task, vendors[source.name])
            except UnavailableError:
                raise
            except NewsfactorError as error:
                failed.add((source.name, subject))
                if task.summary.read:
                    _print_summary(source, subject, task.summary)
                say(f"error: {error}")
                if isinstance(error, RefusedError) and error.status == 401:
                    break
            else:
                _print_summary(source, subject, task.summary)
    return failed


def _print_summary(source: "SourceConfig", subject: "Subject", summary: "Summary") -> None:
    print(f"{source.name} {subject}: {summary.counts()}")
    for reason, rows in summary.set_aside.items():
        print(f"  set aside, {with_flags(reason)}: {rows.count:,}, such as {rows.examples[0]}")
    for caveat in summary.caveats:
        print(f"  note: {with_flags(caveat.message)}")


def _day(text: str | None, flag: str) -> date | None:
    from newsfactor.readers.summary import quote

    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} must be written like 2024-03-08, not {quote(text or '')}") from None
