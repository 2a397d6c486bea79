"""A client for the service: post a morning, wait for its forecast, and get a DataFrame.

    with Client("http://127.0.0.1:8000") as client:
        forecast = client.post_morning("2025-03-03", ["Oil falls as stockpiles grow"])
        print(forecast.predictions.nlargest(5, "log_return"))

Every call is safe to repeat, and is repeated after a lost connection or an answer that says to try again.
"""

import datetime as dt
import json
import random
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Set
from concurrent.futures import Future
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from typing import Any, Literal, NamedTuple, Self, TypeAlias
from urllib.parse import quote

import httpx
import numpy as np
import pandas as pd

from newsfactor.trading.orders import Caps, choose_orders

__all__ = ["Client", "ClientError", "Forecast", "RequestRefused", "ServiceUnavailable"]

Day = dt.date | str
Articles: TypeAlias = Iterable[str | Mapping[str, Any]] | pd.DataFrame
Rows: TypeAlias = Iterable[Mapping[str, Any]] | pd.DataFrame
Quotes: TypeAlias = Rows | Mapping[str, float] | pd.Series
Missing = Literal["error", "skip"]

_TRY_AGAIN = (429, 502, 503, 504)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 8.0
# Under the minute after which many proxies drop a silent request.
_LONGEST_POLL = 50.0
# Seconds for an answer that the service does not hold, and for the one that it sends when a wait is over.
_PATIENCE, _LAST_ANSWER = 8.0, 0.4
_PAGE_SIZE = 1000
_COLUMN_TYPES = {
    "log_return": float,
    "direction": "str",
    "probability_up": float,
    "open_to_close_log_return": float,
    "predicted_close": float,
    "expected_move": float,
    "open_to_close_expected_move": float,
    "log_return_low": float,
    "log_return_high": float,
    "open_to_close_direction": "str",
    "open_to_close_probability_up": float,
    "own_news": "Int64",
    "fair_open": float,
    "buy_below": float,
    "sell_above": float,
    "flags": object,
    "news_log_return": float,
    "pre_market_move": float,
    "earnings": "str",
}


class _Deadline(NamedTuple):
    """On the monotonic clock. Waiting and retrying end at `soft`; an answer that is under way has until `hard`."""

    soft: float
    hard: float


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
    that it was made after its cutoff, and `stale` that its day's market had closed when it was fetched. `notes`
    has the codes of those warnings that are lasting facts, and no cause to distrust this morning. `market` has
    `log_return`, `probability_up` and `expected_move` for the average stock.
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
    market: dict[str, float | None] = field(default_factory=dict)
    notes: frozenset[str] = frozenset()

    def orders(
        self,
        *,
        per_stock: float,
        total: float,
        net: float | None = None,
        quotes: Mapping[str, float] | pd.Series | None = None,
        both_sides: bool = True,
    ) -> pd.DataFrame:
        """Limit-on-open orders: a row each, with `ticker`, `side`, `limit_price`, `shares` and `amount`.

        The caps are in dollars at the limit prices, and hold whichever orders fill: `per_stock` for an order, `total`
        for all of them, and `net` for purchases less sales. Orders nearest to a stock's pre-market price in `quotes`,
        or else to its stored quote or previous close, come first. Without `both_sides`, a stock gets only its nearer
        order.
        """
        stocks = self.predictions
        quoted = pd.Series({} if quotes is None else quotes, dtype=float).reindex(stocks.index)
        if (unusable := quoted[(quoted <= 0) | np.isinf(quoted)]).size:
            raise ValueError(
                f"the quote for {unusable.index[0]} must be a price above 0, not {unusable.iloc[0]}"
            )
        previous_close = stocks["predicted_close"] / np.exp(stocks["log_return"])
        last_price = previous_close * np.exp(stocks["pre_market_move"].fillna(0))
        chosen = choose_orders(
            stocks["fair_open"].to_numpy(),
            stocks["buy_below"].to_numpy(),
            stocks["sell_above"].to_numpy(),
            quoted.fillna(last_price).to_numpy(),
            Caps(per_stock, total, total if net is None else net),
            both_sides=both_sides,
            whole_shares=True,
        )
        sent = chosen.shares > 0
        side, stock = np.nonzero(sent)
        columns = {
            "ticker": stocks.index[stock],
            "side": np.array(["buy", "sell"])[side],
            "limit_price": chosen.limits[sent],
            "shares": chosen.shares[sent].astype(int),
            "amount": chosen.amounts[sent],
        }
        return (
            pd.DataFrame(columns)
            .iloc[np.argsort(chosen.distance[sent], kind="stable")]
            .reset_index(drop=True)
        )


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

    def post_morning(
        self, day: Day, articles: Articles = (), *, quotes: Quotes | None = None, dry_run: bool = False
    ) -> Forecast:
        """Stores the articles and `quotes`, as for `post_quotes`, and gives the forecast from all that is stored.

        The day is required: left to the service, a retry across the cutoff would post to the next morning.
        """
        body = {"date": _day(day), "articles": _records(articles), "dry_run": dry_run}
        if quotes is not None:
            body["quotes"] = _quote_records(quotes)
        return _forecast(self._call("predictions", body=body))

    def post_prices(self, prices: Rows, *, dry_run: bool = False) -> dict[str, Any]:
        """Stores rows of `date`, `ticker`, `open` and `close`. The answer counts those added and set aside."""
        return self._post_rows("prices", _records(prices), dry_run)

    def post_quotes(self, quotes: Quotes, *, dry_run: bool = False) -> dict[str, Any]:
        """Stores rows of `time`, `ticker` and `price`, or prices by ticker. A quote with no time is from now."""
        return self._post_rows("quotes", _quote_records(quotes), dry_run)

    def post_earnings(self, earnings: Rows, *, dry_run: bool = False) -> dict[str, Any]:
        """Stores rows of `date`, `ticker` and `when`. A date replaces a stored one nearby."""
        return self._post_rows("earnings", _records(earnings), dry_run)

    def forecast(
        self,
        day: Day | None = None,
        *,
        tickers: Iterable[str] | None = None,
        missing: Missing = "error",
        market_move: float | None = None,
    ) -> Forecast:
        """The newest revision for `day`, or for the latest day that has one, which may be `stale`.

        With `missing="skip"`, `tickers` that the model lacks are left out with a warning, and not refused. With
        `market_move`, the market's log move since its close, fair opens and limits are given around that.
        """
        path = f"predictions/{'latest' if day is None else _day(day)}"
        return _forecast(self._call(path, _only(tickers, missing) | _around(market_move)))

    def wait_for_forecast(
        self,
        day: Day,
        *,
        timeout: float,
        after_revision: int = 0,
        tickers: Iterable[str] | None = None,
        missing: Missing = "error",
        market_move: float | None = None,
    ) -> Forecast:
        """The newest revision for `day`, once there is one past `after_revision`; else `TimeoutError`.

        It waits through restarts of the service, and never gives another day's forecast. It ends within half a
        second of `timeout`, whatever the service does. A `timeout` of 0 asks once, without waiting for a forecast.
        """
        path, only = f"predictions/{_day(day)}", _only(tickers, missing) | _around(market_move)
        soft = time.monotonic() + max(timeout, 0)
        deadline = _Deadline(soft, soft + (_LAST_ANSWER if timeout > 0 else _PATIENCE))
        while True:
            started = time.monotonic()
            try:
                awaited = self._call(
                    path, only | {"revision": after_revision + 1}, deadline=deadline, wait=True
                )
                newest = self._call(path, only, deadline=deadline)
                # A replica that runs an earlier release can lag behind for a moment.
                return _forecast(newest if newest["revision"] > after_revision else awaited)
            except RequestRefused as refusal:
                if refusal.status != 404 or refusal.field != "revision":
                    raise
                failure: ClientError = refusal
            except ServiceUnavailable as outage:
                failure = outage
            if time.monotonic() >= deadline.soft or isinstance(failure, ServiceUnavailable):
                raise TimeoutError(
                    f"no new forecast for {_day(day)} in {timeout:g} s ({failure})"
                ) from failure
            # A service that is shutting down answers at once.
            time.sleep(_seconds_until(min(started + _FIRST_PAUSE, deadline.soft)))

    def brief(self, day: Day | None = None, *, tickers: Iterable[str] | None = None) -> dict[str, Any]:
        """The brief for `day`, or for the latest day with a forecast. `tickers` replace the service's watchlist."""
        watchlist = {} if tickers is None else {"tickers": _joined(tickers)}
        return self._call(f"briefs/{'latest' if day is None else _day(day)}", watchlist)

    def events(self, day: Day, *, tickers: Iterable[str] | None = None) -> list[dict[str, Any]]:
        """What was read in that morning's articles: one for each article, stock and event, by time."""
        only = {} if tickers is None else {"tickers": _only(tickers, "error")["tickers"]}
        return list(self._all_pages("events", {"date": _day(day), "limit": _PAGE_SIZE, **only}, "events"))

    def days(self, first: Day | None = None, last: Day | None = None) -> list[dt.date]:
        """The days that have a forecast, oldest first."""
        span = {name: _day(day) for name, day in (("from", first), ("to", last)) if day is not None}
        return [dt.date.fromisoformat(row["date"]) for row in self._all_pages("predictions", span, "days")]

    def articles(self, day: Day) -> list[dict[str, Any]]:
        """The stored articles that count for that morning, by time."""
        return list(self._all_pages("articles", {"date": _day(day), "limit": _PAGE_SIZE}, "articles"))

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

    def _post_rows(self, kind: str, rows: list[Any], dry_run: bool) -> dict[str, Any]:
        return self._call(kind, {"dry_run": True} if dry_run else {}, body={kind: rows})

    def _all_pages(self, path: str, query: Mapping[str, Any], member: str) -> Iterator[dict[str, Any]]:
        while True:
            page = self._call(path, query)
            yield from page[member]
            if page["next"] is None:
                return
            query = httpx.URL(page["next"]).params

    def _call(
        self,
        path: str,
        query: Mapping[str, Any] | None = None,
        *,
        body: object = None,
        deadline: _Deadline | None = None,
        wait: bool = False,
    ) -> dict[str, Any]:
        """With `wait`, each try asks the service to hold it for the time that is then left until `deadline`."""
        content = None if body is None else json.dumps(body, default=_plain).encode()
        retry_until = deadline.soft if deadline else None
        backoff = _FIRST_PAUSE
        while True:
            request = self._request(path, query or {}, content, deadline, wait)
            asked = 0.0
            try:
                response = self._send_by(deadline.hard, request) if deadline else self._http.send(request)
            except httpx.TransportError as error:
                cause = f"{type(error).__name__}: {error}"
            else:
                if response.status_code not in _TRY_AGAIN:
                    return _document(response)
                cause, asked = str(_refusal(response)), _retry_after(response)
            # Counted from the first failure, or an answer that timed out would leave no time to retry.
            retry_until = time.monotonic() + self._retry_for if retry_until is None else retry_until
            left = _seconds_until(retry_until)
            # The jitter keeps many bots from coming back at the same instant.
            time.sleep(min(asked + backoff * random.uniform(0.5, 1), left))
            if asked >= left:
                raise ServiceUnavailable(f"{request.url.netloc.decode()} is unavailable: {cause}")
            backoff = min(2 * backoff, _LONGEST_PAUSE)

    def _request(
        self,
        path: str,
        query: Mapping[str, Any],
        content: bytes | None,
        deadline: _Deadline | None,
        wait: bool,
    ) -> httpx.Request:
        timeout = httpx.Timeout(self._timeout)
        if deadline:
            held = min(_seconds_until(deadline.soft), _LONGEST_POLL) if wait else 0
            query = {**query, "wait": round(held, 3)} if wait else query
            # Short, so that a connection that has silently died is replaced while there is time.
            patience = min(self._timeout, _PATIENCE)
            timeout = httpx.Timeout(patience, read=patience + held)
        return self._http.build_request(
            "GET" if content is None else "POST",
            f"v1/{path}",
            params=query,
            content=content,
            headers={} if content is None else {"Content-Type": "application/json"},
            timeout=timeout,
        )

    def _send_by(self, instant: float, request: httpx.Request) -> httpx.Response:
        """In a thread that can be left behind: httpx limits each read, but not a look-up or a trickling answer."""
        answer: Future[httpx.Response] = Future()

        def send() -> None:
            try:
                answer.set_result(self._http.send(request))
            except Exception as error:
                answer.set_exception(error)

        threading.Thread(target=send, daemon=True).start()
        try:
            return answer.result(min(_seconds_until(instant), threading.TIMEOUT_MAX))
        except TimeoutError:
            raise httpx.TimeoutException("no whole answer came before the deadline") from None


def _seconds_until(instant: float) -> float:
    return max(instant - time.monotonic(), 0)


def _retry_after(response: httpx.Response) -> float:
    """In seconds. A date is set against the answer's own, since the two machines' clocks may differ."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    if (then := _http_date(asked)) is None:
        return 0
    now = _http_date(response.headers.get("Date", "")) or dt.datetime.now(dt.UTC)
    return max((then - now).total_seconds(), 0)


def _http_date(text: str) -> dt.datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    # The oldest of HTTP's three forms names no zone.
    return moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)


def _day(day: Day) -> str:
    return (dt.date.fromisoformat(day) if isinstance(day, str) else day).strftime("%Y-%m-%d")


def _only(tickers: Iterable[str] | None, missing: Missing) -> dict[str, Any]:
    if missing not in ("error", "skip"):
        raise ValueError('missing must be "error" or "skip"')
    if tickers is None:
        return {}
    if not (joined := _joined(tickers)):
        raise ValueError("tickers is empty; leave it out to get every stock")
    return {"tickers": joined, "missing": missing}


def _joined(tickers: Iterable[str]) -> str:
    return tickers if isinstance(tickers, str) else ",".join(tickers)


def _around(market_move: float | None) -> dict[str, Any]:
    return {} if market_move is None else {"market_move": float(market_move)}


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


def _quote_records(quotes: Any) -> list[Any]:
    """Prices by ticker become rows. A stock whose price is missing has not traded."""
    if isinstance(quotes, pd.Series | Mapping) and "price" not in quotes:
        return [
            {"ticker": ticker, "price": price}
            for ticker, price in quotes.items()
            if pd.isna(price) is not True
        ]
    return _records(quotes)


def _plain(value: Any) -> Any:
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, Set):
        return sorted(value)
    if getattr(value, "ndim", 0):  # an array, which is how Parquet's lists of tickers are read
        return value.tolist()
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
        predictions=_frame(document["predictions"]),
        market=document.get("market", {}),
        notes=frozenset(each["code"] for each in document["warnings"] if each.get("level") == "note"),
    )


def _frame(predictions: list[dict[str, Any]]) -> pd.DataFrame:
    """It has every column with its type, also with no rows, or from an older or a newer service."""
    columns = dict.fromkeys(["ticker", *_COLUMN_TYPES, *(predictions[0] if predictions else ())])
    return pd.DataFrame(predictions, columns=list(columns)).set_index("ticker").astype(_COLUMN_TYPES)
