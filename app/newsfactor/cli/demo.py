"""`newsfactor demo`."""

import json
import socket
import sys
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from newsfactor.cli.sample_morning import HEADLINES
from newsfactor.errors import InputError

if TYPE_CHECKING:
    from newsfactor.client import Forecast

commands = typer.Typer()

_HOST, _DEFAULT_PORT = "127.0.0.1", 8000
_ROWS = 3


@commands.command()
def demo(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="0 picks a free one.", show_default="8000, or a free one"),
    ] = None,
) -> None:
    """Serve the model `current` with a sample morning, on a database that is thrown away afterwards."""
    import signal
    from concurrent.futures import Future, ThreadPoolExecutor
    from pathlib import Path
    from tempfile import TemporaryDirectory

    print("Starting the demo...", file=sys.stderr, flush=True)
    import uvicorn

    from newsfactor.api.app import create_app
    from newsfactor.settings import Settings

    # Uvicorn raises the signal again when it is done, which would leave the temporary folder behind.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    with (
        ThreadPoolExecutor(1) as poster,
        _listen(port) as listener,
        TemporaryDirectory(prefix="newsfactor-") as folder,
    ):
        # Built without reading the environment, which holds the user's own database, keys and limits.
        settings = Settings.model_construct(
            database_url=f"sqlite:///{folder}/demo.db", cache_dir=Path(folder)
        )
        config = uvicorn.Config(
            create_app(settings, job_process=False),
            log_level="warning",
            ws="none",
            timeout_graceful_shutdown=5,
        )
        server = uvicorn.Server(config)
        shown = poster.submit(_post_and_show, f"http://{_HOST}:{listener.getsockname()[1]}")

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


def _post_and_show(url: str) -> None:
    import httpx

    from newsfactor.client import Client
    from newsfactor.market.calendar import Window, trading_calendar
    from newsfactor.operations.forecasts.publishing import utc_now

    # The socket already listens, so this waits for start-up. A transport of its own bypasses any proxy.
    with Client(url, retry_for=0, transport=httpx.HTTPTransport()) as client:
        forecast = client.post_morning(trading_calendar().upcoming_day(utc_now(), Window()), HEADLINES)
    # For another day, or the sample morning would outweigh this one headline.
    day = trading_calendar().next_day(forecast.date)
    trial = {"date": str(day), "dry_run": True, "articles": ["Stock futures plunge as banks tumble"]}
    print(
        *_summary(forecast),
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


def _summary(forecast: "Forecast") -> list[str]:
    ranked = forecast.predictions.sort_values("log_return", ascending=False)
    up = int((ranked["direction"] == "up").sum())
    rows = [
        f"  {ticker:<7}{row['direction']:<5}{row['probability_up']:>6.2f}"
        f"{row['log_return']:>+16.2%}{row['open_to_close_log_return']:>+15.2%}"
        f"{row['expected_move']:>15.2%}{row['own_news']:>10}"
        for ticker, row in ranked.iterrows()
    ]
    return [
        f"Forecast for {forecast.date} from {len(HEADLINES)} invented headlines, such as",
        f'"{HEADLINES[0]}": {up} stocks up, {len(ranked) - up} down.',
        "",
        "  ticker call  P(up)  close to close  open to close  expected move  own news",
        *rows[:_ROWS],
        "  ...",
        *rows[-_ROWS:],
        "",
        "Close to close includes the overnight gap, which an order at the open cannot earn.",
        *(
            textwrap.fill(f"warning: {message}", 100, subsequent_indent="  ")
            for message in forecast.warnings.values()
        ),
    ]
