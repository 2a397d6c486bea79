"""`newsfactor brief`."""

from enum import StrEnum
from typing import Annotated

import typer

from newsfactor.cli.console import database, say
from newsfactor.errors import InputError

commands = typer.Typer()


class BriefFormat(StrEnum):
    text = "text"
    markdown = "markdown"
    json = "json"


@commands.command()
def brief(
    date: Annotated[
        str | None,
        typer.Option(help="A trading day.", metavar="YYYY-MM-DD", show_default="today, or the next one"),
    ] = None,
    format: Annotated[BriefFormat, typer.Option(help="How to print the brief.")] = BriefFormat.text,
    send: Annotated[
        bool, typer.Option("--send", help="Also send it to the notifications in newsfactor.toml.")
    ] = False,
) -> None:
    """Print the morning's brief: what will move, how far, and why.

    It is that of the day's newest forecast. A day without one is forecast from the stored news, and nothing is stored.
    """
    from newsfactor.automation.briefing import Notifier, send_now
    from newsfactor.dataset.cache import FrameCache
    from newsfactor.market.calendar import utc_now
    from newsfactor.operations.brief import Briefs
    from newsfactor.operations.models.registry import LoadedModels
    from newsfactor.operations.responses import to_json
    from newsfactor.readers.bodies import requested_day
    from newsfactor.report.brief_text import as_markdown, as_text
    from newsfactor.settings import Settings, configuration_path, load_configuration

    configuration, day = load_configuration(), requested_day(date)
    notifiers = list(map(Notifier, dict.fromkeys(configuration.notifications))) if send else []
    if send and not notifiers:
        raise InputError(
            f"there is nowhere to send it; add [[notifications]] with a url to {configuration_path()}"
        )
    with database(create=False) as store, store.reading() as db:
        models, cache = LoadedModels(), FrameCache(Settings().cache_dir, store.location)
        with models.active(db).history_reader.cached_in(cache):
            shown = Briefs(models).of_day(db, day, configuration.watchlist, utc_now())
    if format is BriefFormat.json:
        print(to_json(shown).decode())
    elif format is BriefFormat.markdown:
        print(as_markdown(shown))
    else:
        print(as_text(shown))
        if notes := sum(each["level"] == "note" for each in shown["warnings"]):
            say(f"Notes on the model and its data: {notes}. `--format json` has them.")
    if send:
        with database() as store:
            taken = send_now(store, notifiers, shown, utc_now)
        for notifier, was_sent in taken.items():
            failure = f"error: {notifier.name} could not be reached, or refused it; `serve` will try again"
            say(f"Sent by {notifier.name}." if was_sent else failure)
        if not all(taken.values()):
            raise typer.Exit(1)
