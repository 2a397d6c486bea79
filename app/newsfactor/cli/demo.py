"""`newsfactor demo`. Every headline that it posts is invented: none of this happened."""

import json
import socket
import sys
from typing import Annotated

import typer

from newsfactor.errors import InputError

HEADLINES = (
    "Stock futures rise 0.3% as factory orders point to a steadier economy",
    "Wall Street set to open higher after a week of selling",
    "European shares climb, led by banks and carmakers",
    "Asian stocks rally on hopes of a trade agreement",
    "Oil falls as stockpiles swell for a third week",
    "Treasuries dip before an auction of ten-year notes",
    "Jobless claims fall for a second week",
    "Palantir shares jump 8% premarket after quarterly profit beats forecasts",
    "$NVDA gains 3% as a cloud provider doubles its order",
    "Micron shares fall 9% premarket after it cuts its outlook on weak memory prices",
    "Broker upgrades Uber to Buy, raises price target",
    "Airbnb announces $9 billion buyback",
    "Lululemon Sees Q4 Sales $3.1B vs $3.6B Est, shares tumble",
    "Morgan Stanley downgrades Coinbase to Underweight",
    "FDA rejects Moderna shot for a rare fever",
    "Moderna stock falls 6% premarket",
    "Boeing to meet airlines about delivery dates",
    "Central bank officials to speak on the outlook for rates",
)
WATCHLIST = ("AAPL", "BA")
_HOST, _DEFAULT_PORT = "127.0.0.1", 8000

commands = typer.Typer()


@commands.command()
def demo(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="0 picks a free one.", show_default="8000, or a free one"),
    ] = None,
) -> None:
    """Print the brief of a sample morning and serve it, on a database that is thrown away afterwards."""
    import signal
    from concurrent.futures import Future, ThreadPoolExecutor
    from pathlib import Path
    from tempfile import TemporaryDirectory

    print("Starting the demo...", file=sys.stderr, flush=True)
    import uvicorn

    from newsfactor.api.app import create_app
    from newsfactor.settings import Configuration, Settings

    # Uvicorn raises the signal again when it is done, which would leave the temporary folder behind.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    with (
        ThreadPoolExecutor(1) as poster,
        _listen(port) as listener,
        TemporaryDirectory(prefix="newsfactor-") as folder,
    ):
        # Built without reading the environment or newsfactor.toml, which hold the user's own database and keys.
        settings = Settings.model_construct(
            database_url=f"sqlite:///{folder}/demo.db", cache_dir=Path(folder)
        )
        app = create_app(settings, Configuration.model_construct(watchlist=WATCHLIST), job_process=False)
        config = uvicorn.Config(
            app,
            log_level="warning",
            ws="none",
            timeout_graceful_shutdown=5,
        )
        server = uvicorn.Server(config)
        shown = poster.submit(
            _post_and_show, f"http://{_HOST}:{listener.getsockname()[1]}", settings.database_url
        )

        def stop_on_failure(done: Future[None]) -> None:
            if done.exception():
                server.should_exit = True

        shown.add_done_callback(stop_on_failure)
        server.run([listener])
    shown.result()


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_HOST, _DEFAULT_PORT if port is None else port))
    except OSError as error:
        if port is not None:
            raise InputError(
                f"port {port} cannot be used ({error.strerror}); choose another with --port"
            ) from None
        print(f"Port {_DEFAULT_PORT} is taken, so the demo uses another.", file=sys.stderr)
        return socket.create_server((_HOST, 0))


def _post_and_show(url: str, database_url: str) -> None:
    import httpx

    from newsfactor.client import Client
    from newsfactor.market.calendar import Window, trading_calendar, utc_now
    from newsfactor.operations.brief import Briefs
    from newsfactor.operations.models.registry import LoadedModels
    from newsfactor.report.brief_text import as_text
    from newsfactor.store.store import open_store

    # The socket already listens, so this waits for start-up. A transport of its own bypasses any proxy.
    with Client(url, retry_for=0, transport=httpx.HTTPTransport()) as client:
        forecast = client.post_morning(trading_calendar().upcoming_day(utc_now(), Window()), HEADLINES)
    with open_store(database_url) as store, store.reading() as db:
        brief = Briefs(LoadedModels()).of_day(db, forecast.date, WATCHLIST, utc_now())
    # For another day, or the sample morning would outweigh this one headline.
    day = trading_calendar().next_day(forecast.date)
    trial = {"date": str(day), "dry_run": True, "articles": ["Stock futures plunge as banks tumble"]}
    print(
        f"A demo on {len(HEADLINES)} invented headlines: none of this happened.",
        "",
        as_text(brief),
        "",
        f"Dashboard: {url}/    API reference: {url}/docs",
        "Try:",
        f"  curl '{url}/v1/predictions/latest?tickers=AAPL,XOM'",
        f"  curl {url}/v1/predictions -H 'Content-Type: application/json' \\",
        f"    -d '{json.dumps(trial)}'",
        "Serving until Ctrl-C. Nothing is kept.",
        sep="\n",
        flush=True,
    )
