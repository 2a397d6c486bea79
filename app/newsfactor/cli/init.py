"""`newsfactor init`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from newsfactor.cli.console import say, shown_progress
from newsfactor.cli.sources import pull_each
from newsfactor.errors import InputError

if TYPE_CHECKING:
    from newsfactor.settings import Configuration, SourceConfig
    from newsfactor.store.store import Store

commands = typer.Typer()

_OFFER = """\
No vendor's key is set. A free key from Alpaca, in APCA_API_KEY_ID and APCA_API_SECRET_KEY, gives a news wire
with its history, prices and pre-market quotes.

Without a key there are public RSS feeds for news, and yfinance for prices and earnings dates. That has its costs:
- Feeds have no history. For the first month, forecasts use the baseline saved in the model, and say so.
- They carry fewer stories, seldom with tickers, and what appears while the service is down is lost.
- Feeds go stale without notice. yfinance is unofficial: Yahoo throttles it, and it tells of no renames.
- Their terms of use are yours to check. In tests they did not call the market's direction."""


@commands.command()
def init(
    keyless: Annotated[
        bool, typer.Option("--keyless", help="With no key, take public feeds and yfinance without asking.")
    ] = False,
) -> None:
    """Write newsfactor.toml, fetch the news and prices that forecasts look back on, and adapt the model."""
    from newsfactor.operations.models.adapting import adapt_current, store_default_stocks
    from newsfactor.settings import OPTIONAL_SUBJECTS, Settings, configuration_path
    from newsfactor.store.store import open_store
    from newsfactor.vendors.catalogue import open_vendors

    path, settings = configuration_path(), Settings()
    configuration = _configure(path, keyless)
    sources = configuration.sources
    if not sources:
        print(f"\nNothing was fetched, since {path} names no source. Next: {_how_to_add_sources(path)}.")
        return
    with open_vendors(sources) as vendors, open_store(settings.database_url) as store:
        if added := store_default_stocks(store):
            print(f"Stored the model's {added:,} stocks; `newsfactor import stocks` adds others.")
        failed = {
            name for name, subject in pull_each(store, sources, vendors) if subject not in OPTIONAL_SUBJECTS
        }
        # Public feeds come and go, and the others can do without one.
        feeds = {source.name for source in sources if source.kind == "feed"}
        if failed - feeds or (failed and failed == {each.name for each in configuration.sources_of("news")}):
            raise InputError("init is not done. Mend that, and run it again: it goes on where it stopped")
        with shown_progress() as progress:
            adapted = adapt_current(store, progress)
        print(adapted)
        _print_grade(store)
        print(f"Next: {_next_step(store, configuration)} Then `newsfactor brief` sums up the morning.")


def _configure(path: Path, keyless: bool) -> "Configuration":
    from newsfactor.settings import load_configuration
    from newsfactor.vendors.first_configuration import configuration_text, sources_with_keys, with_earnings

    configuration = load_configuration(may_be_absent=True)
    if path.exists() and not _is_unedited_template(path):
        print(f"Using {path} as it is.")
        return configuration
    text = configuration_text(
        configuration.sources or with_earnings(sources_with_keys() or _offer_keyless(keyless))
    )
    with path.open("w" if _is_unedited_template(path) else "x", encoding="utf-8") as file:
        file.write(text)
    print(f"Wrote {path}.")
    return load_configuration()


def _is_unedited_template(path: Path) -> bool:
    """Whether an earlier `init` wrote it with no source, and nobody has changed it since."""
    from newsfactor.vendors.first_configuration import is_template

    return path.is_file() and is_template(path.read_text("utf-8"))


def _offer_keyless(accepted: bool) -> list["SourceConfig"]:
    from newsfactor.vendors.first_configuration import sources_without_keys
    from newsfactor.vendors.yahoo import is_installed

    print(_OFFER)
    if not is_installed():
        print(
            "yfinance is not installed, so there would be no prices: install newsfactor's 'yfinance' extra."
        )
    if not accepted and _has_terminal():
        accepted = typer.confirm("Go on without a key?", default=False)
    return sources_without_keys(_living_feeds()) if accepted else []


def _living_feeds() -> list[str]:
    from newsfactor.market.calendar import utc_now
    from newsfactor.vendors.feed import dead_feeds
    from newsfactor.vendors.first_configuration import FEEDS

    print(f"Trying {len(FEEDS)} public feeds.", flush=True)
    dead = dead_feeds(FEEDS, utc_now())
    for url in FEEDS:
        print(f"  dropped {url}: {dead[url]}" if url in dead else f"  kept {url}")
    if len(dead) == len(FEEDS):
        raise InputError(
            "no feed is alive, so nothing was written. Check the network and the clock, or set Alpaca's key, "
            "and run `newsfactor init` again"
        )
    return [url for url in FEEDS if url not in dead]


def _has_terminal() -> bool:
    return bool(sys.stdin) and sys.stdin.isatty() and sys.stdout.isatty()


def _how_to_add_sources(path: Path) -> str:
    if _is_unedited_template(path):
        return "set the key and run `newsfactor init` again, or run `newsfactor init --keyless`"
    return 'add one to it, such as [[sources]] with kind = "alpaca", and run `newsfactor init` again'


def _print_grade(store: "Store") -> None:
    from newsfactor.operations.models.registry import resolve_model
    from newsfactor.operations.status.coverage import grade_stored_news, unlike_source

    model = resolve_model(store, None)
    with store.reading() as db:
        grade = grade_stored_news(db, model)
    print(grade.text if grade else "Too little news is stored to grade the source; `newsfactor status` will.")
    for caveat in unlike_source(model, grade):
        say(f"warning: {caveat.message}")


def _next_step(store: "Store", configuration: "Configuration") -> str:
    from newsfactor.automation.plan import Timetables
    from newsfactor.market.calendar import EXCHANGE_ZONE, utc_now

    if not (configuration.sources_of("news") and configuration.schedule.enabled):
        return "run `newsfactor serve`, and post each morning's news to it."
    with store.reading() as db:
        window = db.models.active_window()
    due = Timetables(configuration, lambda: window).forecast.next(utc_now()).astimezone(EXCHANGE_ZONE)
    return f"run `newsfactor serve`, and leave it running. A forecast is due on {due:%A at %H:%M}, New York time."
