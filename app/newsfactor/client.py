"""A client for the service: post a morning, wait for its forecast, and get a DataFrame.

    with Client("http://127.0.0.1:8000") as client:
        forecast = client.post_morning("2025-03-03", ["Oil falls as stockpiles grow"])
        print(forecast.predictions.nlargest(5, "open_to_close_log_return"))

Every call is safe to repeat, and is repeated after a lost connection or an answer that says to try again.
"""

import datetime as dt
import json
import random
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias
from urllib.parse import quote

import httpx
import pandas as pd

__all__ = ["Client", "ClientError", "Forecast", "RequestRefused", "ServiceUnavailable"]

Day = dt.date | str
Articles: TypeAlias = Iterable[str | Mapping[str, Any]] | pd.DataFrame

_TRY_AGAIN = (429, 502, 503, 504)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 8.0
# Under the minute after which many proxies drop a silent request.
_LONGEST_POLL = 50.0
_RETURNS = ("log_return", "open_to_close_log_return", "probability_up", "predicted_close")


class ClientError(Exception):
    """The base of the client's own errors."""


class RequestRefused(ClientError):
    """The service answered with an error that trying again would not mend. `field` names the part at fault."""

    def __init__(self, status: int, detail: str, field: str | None = None) -> None:
        super().__init__(status, detail, field)
        self.status, self.detail, self.field = status, detail, field

    def __str__(self) -> str:
        return f"{self.status}: {self.detail}"


class ServiceUnavailable(ClientError):
    """The service could not be reached, or stayed busy, for as long as the client was to keep trying."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """One revision of one day's forecast.

    `predictions` has a row for each ticker. Its `log_return` includes the overnight gap, which an order at the
    open cannot earn; `open_to_close_log_return` does not. `warnings` maps each code to its message. `late` says
    that it was made after its cutoff, and `stale` that its day's market had closed when it was fetched.
    """

    date: dt.date
    revision: int | None
    model: str
    created_at: dt.datetime
    cutoff: dt.datetime
    late: bool
    stale: bool
    articles: dict[str, int]
    warnings: dict[str, str]
    predictions: pd.DataFrame


class Client:
    """`timeout` limits one answer and `retry_for` the pauses and retries of one call, both in seconds."""

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        key: str | None = None,
        *,
        timeout: float = 120.0,
        retry_for: float = 60.0,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        if not url.lower().startswith(("http://", "https://")):
            raise ValueError("the url must begin with http:// or https://")
        # A key that is read from a file often ends in a line break.
        headers = {"Authorization": f"Bearer {key.strip()}"} if key else {}
        self._http = httpx.Client(base_url=url, headers=headers, transport=transport)
        self._timeout, self._retry_for = timeout, retry_for

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def post_morning(self, day: Day, articles: Articles, *, dry_run: bool = False) -> Forecast:
        """Stores the articles, and gives the forecast from all that is stored for `day`.

        The day is required: left to the service, a retry across the cutoff would post to the next morning.
        """
        body = {"date": _day(day), "articles": _records(articles), "dry_run": dry_run}
        return _forecast(self._call("predictions", body=body))

    def post_prices(self, prices: Iterable[Mapping[str, Any]] | pd.DataFrame) -> dict[str, Any]:
        """Stores rows of `date`, `ticker`, `open` and `close`. The answer counts those added and set aside."""
        return self._call("prices", body={"prices": _records(prices)})

    def forecast(self, day: Day | None = None, *, tickers: Iterable[str] | None = None) -> Forecast:
        """The newest revision for `day`, or for the latest day that has one, which may be `stale`."""
        path = f"predictions/{'latest' if day is None else _day(day)}"
        return _forecast(self._call(path, _only(tickers)))

    def wait_for_forecast(
        self, day: Day, *, timeout: float, after_revision: int = 0, tickers: Iterable[str] | None = None
    ) -> Forecast:
        """The newest revision for `day`, once there is one past `after_revision`; else `TimeoutError`.

        It waits through restarts of the service, and never gives another day's forecast.
        """
        path, only = f"predictions/{_day(day)}", _only(tickers)
        deadline = time.monotonic() + timeout
        while True:
            started = time.monotonic()
            wait = min(max(deadline - started, 0), _LONGEST_POLL)
            try:
                self._call(
                    path, only | {"revision": after_revision + 1, "wait": round(wait, 3)}, deadline=deadline
                )
                return _forecast(self._call(path, only, deadline=deadline))
            except RequestRefused as refusal:
                if refusal.status != 404 or refusal.field != "revision":
                    raise
                failure: ClientError = refusal
            except ServiceUnavailable as outage:
                failure = outage
            if time.monotonic() >= deadline:
                raise TimeoutError(
                    f"no new forecast for {_day(day)} in {timeout:g} s ({failure})"
                ) from failure
            # A service that is shutting down answers at once.
            time.sleep(max(started + _FIRST_PAUSE - time.monotonic(), 0))

    def explain(self, forecast: Forecast, ticker: str) -> dict[str, Any]:
        """The `terms` and `articles` behind one stock in this very revision."""
        if forecast.revision is None:
            raise ValueError("a dry run is not stored, so it cannot be explained")
        return self._call(
            f"predictions/{forecast.date}/{quote(ticker, safe='')}", {"revision": forecast.revision}
        )

    def performance(self) -> dict[str, Any]:
        """The track record of on-time forecasts."""
        return self._call("performance")

    def _call(
        self,
        path: str,
        query: Mapping[str, Any] | None = None,
        *,
        body: object = None,
        deadline: float | None = None,
    ) -> dict[str, Any]:
        patience = self._timeout if deadline is None else min(self._timeout, _LONGEST_PAUSE)
        request = self._http.build_request(
            "GET" if body is None else "POST",
            f"v1/{path}",
            params=query,
            content=None if body is None else json.dumps(body, default=_plain).encode(),
            headers={} if body is None else {"Content-Type": "application/json"},
            timeout=httpx.Timeout(patience, read=patience + (query or {}).get("wait", 0)),
        )
        backoff = _FIRST_PAUSE
        while True:
            # The jitter keeps many bots from coming back at the same instant.
            pause = backoff * random.uniform(0.5, 1)
            try:
                response = self._http.send(request)
            except httpx.TransportError as error:
                cause = f"{type(error).__name__}: {error}"
            else:
                if response.status_code not in _TRY_AGAIN:
                    return _document(response)
                cause = str(_refusal(response))
                if (asked := response.headers.get("Retry-After", "")).isdecimal():
                    pause += int(asked)
            now = time.monotonic()
            # Counted from the first failure, or an answer that timed out would leave no time to retry.
            deadline = now + self._retry_for if deadline is None else deadline
            if now >= deadline:
                raise ServiceUnavailable(f"{request.url.netloc.decode()} is unavailable: {cause}")
            time.sleep(min(pause, deadline - now))
            backoff = min(2 * backoff, _LONGEST_PAUSE)


def _day(day: Day) -> str:
    return (dt.date.fromisoformat(day) if isinstance(day, str) else day).strftime("%Y-%m-%d")


def _only(tickers: Iterable[str] | None) -> dict[str, Any]:
    if tickers is None:
        return {}
    if not (joined := tickers if isinstance(tickers, str) else ",".join(tickers)):
        raise ValueError("tickers is empty; leave it out to get every stock")
    return {"tickers": joined}


def _records(rows: Any) -> list[Any]:
    """A frame or one lone row becomes a list, and what pandas marks as missing is left out."""
    if isinstance(rows, pd.DataFrame):
        rows = (rows.reset_index() if any(rows.index.names) else rows).to_dict("records")
    return [
        {name: value for name, value in row.items() if pd.isna(value) is not True}
        if isinstance(row, Mapping)
        else row
        for row in ([rows] if isinstance(rows, str | Mapping) else rows)
    ]


def _plain(value: Any) -> Any:
    if isinstance(value, dt.date):
        return value.isoformat()
    if hasattr(value, "__float__"):  # NumPy's numbers, and Decimal
        return float(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")


def _json_object(response: httpx.Response) -> dict[str, Any]:
    try:
        document = response.json()
    except ValueError:
        return {}
    return document if isinstance(document, dict) else {}


def _document(response: httpx.Response) -> dict[str, Any]:
    if not response.is_success:
        raise _refusal(response)
    if not (document := _json_object(response)):
        raise ClientError(f"{response.url.netloc.decode()} did not answer as a newsfactor service does")
    return document


def _refusal(response: httpx.Response) -> RequestRefused:
    problem = _json_object(response)
    return RequestRefused(
        response.status_code, str(problem.get("detail", response.reason_phrase)), problem.get("field")
    )


def _forecast(document: Mapping[str, Any]) -> Forecast:
    return Forecast(
        date=dt.date.fromisoformat(document["date"]),
        revision=document["revision"],
        model=document["model"],
        created_at=dt.datetime.fromisoformat(document["created_at"]),
        cutoff=dt.datetime.fromisoformat(document["cutoff"]),
        late=document["late"],
        stale=document["stale"],
        articles=document["articles"],
        warnings={warning["code"]: warning["message"] for warning in document["warnings"]},
        predictions=pd.DataFrame(document["predictions"])
        .set_index("ticker")
        .astype(dict.fromkeys(_RETURNS, float)),
    )
