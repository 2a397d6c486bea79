"""The shipped models serve no limits, since validation found no edge: with them, this bot places no orders.

It trades another model's limits on an Alpaca paper account: in at the opening auction, out before the close.

    python examples/bot.py open --send     # before 09:28 in New York
    python examples/bot.py close --send    # after the open; it waits until five minutes before the close

A paper account lets most auction orders expire. So few opening orders fill, and `close` uses plain market orders.
It exits with 0 only when positions and the day's fills show that the bot holds nothing. Other shares are left alone.

Without --send it only prints the orders. It keeps no state: an order's id names its day and stock, so a second run
finds at the broker what the first one sent, and sends only the rest. Keys come from the environment:
APCA_API_KEY_ID, APCA_API_SECRET_KEY and, if the service has keys, NEWSFACTOR_KEY.
"""

import argparse
import csv
import json
import os
import sys
import time
from collections import Counter
from collections.abc import Collection
from datetime import date, datetime, timedelta
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import httpx

from newsfactor.client import Client, ClientError, Forecast

PAPER = "https://paper-api.alpaca.markets"
NEW_YORK = ZoneInfo("America/New_York")
UNFIT_WARNINGS = ("synthetic_model", "no_signal", "no_known_terms", "early_forecast")
# An order in one of these states fills no further.
ENDED = ("filled", "canceled", "expired", "rejected", "done_for_day", "replaced")
LAST_CALL = timedelta(minutes=2)
EXIT_BEFORE_CLOSE = timedelta(minutes=5)
CLOCK_POLL_SECONDS = 10
ID_PREFIX = "newsfactor-"
# Alpaca reserves up to this multiple of a short sale's amount.
SHORT_RESERVE = 1.03
# Together a minute, which is how long Alpaca throttles for.
PAUSES = (0.25, 0.5, 1, 2, 4, 8, 16, 32)
PAGE = 500

Order = dict[str, Any]


class Stop(Exception):
    """Nothing more can safely be done."""


class Refused(Stop):
    """The broker said no to one request."""


class MarketClock(NamedTuple):
    """The broker's, which knows holidays and half days. Times are in New York."""

    is_open: bool
    now: datetime
    next_open: datetime
    next_close: datetime


class Broker:
    """The few calls of Alpaca's trading API that the bot needs."""

    def __init__(self, url: str) -> None:
        try:
            keys = {
                "APCA-API-KEY-ID": os.environ["APCA_API_KEY_ID"].strip(),
                "APCA-API-SECRET-KEY": os.environ["APCA_API_SECRET_KEY"].strip(),
            }
        except KeyError as missing:
            raise Stop(f"set {missing.args[0]} to the paper account's key") from None
        self._http = httpx.Client(base_url=f"{url.rstrip('/')}/v2/", headers=keys, timeout=15)

    def __enter__(self) -> "Broker":
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def call(self, method: str, path: str, **arguments: Any) -> Any:
        """Every call is safe to repeat, since the broker refuses an order whose id it knows."""
        for pause in (0, *PAUSES):
            time.sleep(pause)
            try:
                answer = self._http.request(method, f"/{path}", **arguments)
            except httpx.TransportError as error:
                cause = repr(error)
                continue
            cause = f"{answer.status_code} {answer.text.strip()}"
            if answer.is_success:
                return answer.json() if answer.content else None
            if answer.status_code != 429 and not answer.is_server_error:
                raise Refused(f"the broker answered {cause}")
        raise Stop(f"the broker is unavailable ({cause}); run again to send the rest")

    def clock(self) -> MarketClock:
        clock = self.call("GET", "clock")
        times = (datetime.fromisoformat(clock[name]) for name in ("timestamp", "next_open", "next_close"))
        return MarketClock(clock["is_open"], *(each.astimezone(NEW_YORK) for each in times))

    def orders(self, **query: str) -> list[Order]:
        found: dict[str, Order] = {}
        while True:
            page = self.call("GET", "orders", params={**query, "limit": PAGE, "direction": "desc"})
            found |= {order["id"]: order for order in page}
            if len(page) < PAGE:
                return list(found.values())
            query["until"] = page[-1]["submitted_at"]

    def own_orders(self, day: date, step: str) -> list[Order]:
        # Orders for an open may be sent before a long weekend.
        recent = self.orders(status="all", after=f"{day - timedelta(days=5)}T00:00:00Z")
        return [order for order in recent if order["client_order_id"].startswith(order_id(day, step, ""))]

    def own_resting_orders(self) -> list[Order]:
        return [each for each in self.orders(status="open") if is_own(each) and each["status"] not in ENDED]

    def positions(self) -> dict[str, float]:
        """Shares by symbol, negative if short."""
        return {
            each["symbol"]: abs(float(each["qty"])) * (1 if each["side"] == "long" else -1)
            for each in self.call("GET", "positions")
        }

    def submit(self, order: Order) -> bool:
        """Prints the order with what became of it, and says whether it stands."""
        try:
            placed = self.call("POST", "orders", json=order)
        except Refused as refusal:
            # A try whose answer was lost, or another run, may have placed it.
            by_id = {"client_order_id": order["client_order_id"]}
            try:
                placed = self.call("GET", "orders:by_client_order_id", params=by_id)
            except Refused:
                print(f"{describe(order)}: refused, {refusal}")
                return False
        print(f"{describe(order)}: {placed['status']}")
        return bool(placed["status"] != "rejected")


def order_id(day: date, step: str, name: str) -> str:
    return f"{ID_PREFIX}{day}-{step}-{name}"


def is_own(order: Order) -> bool:
    return str(order["client_order_id"]).startswith(ID_PREFIX)


def day_of(own_order: Order) -> date:
    return date.fromisoformat(own_order["client_order_id"].removeprefix(ID_PREFIX)[:10])


def describe(order: Order) -> str:
    when = f"at the open, limit {order['limit_price']}" if order["type"] == "limit" else "at market"
    return f"{order['side'].upper()} {order['symbol']} {order['qty']} {when}"


def committed_shares(order: Order) -> float:
    """Those that have filled or still may."""
    return float(order["filled_qty" if order["status"] in ENDED else "qty"])


def filled_shares(order: Order) -> float:
    """Negative for a sale."""
    return float(order["filled_qty"]) * (1 if order["side"] == "buy" else -1)


def fit_forecast(options: argparse.Namespace) -> Forecast:
    with Client(options.url, os.environ.get("NEWSFACTOR_KEY")) as client:
        if options.news:
            lines = options.news.read_bytes().splitlines()
            client.post_morning(options.date, [json.loads(line) for line in lines if line.strip()])
        forecast = client.wait_for_forecast(
            options.date, timeout=options.wait, market_move=options.market_move
        )
    if all("no_edge" in (flags or ()) for flags in forecast.predictions["flags"]):
        print("The model serves no limits this morning, since validation found no edge.", flush=True)
    for message in forecast.warnings.values():
        print(f"warning: {message}", file=sys.stderr)
    if forecast.stale or forecast.late:
        raise Stop(f"the forecast for {forecast.date} is {'stale' if forecast.stale else 'late'}")
    if unfit := [code for code in UNFIT_WARNINGS if code in forecast.warnings]:
        raise Stop(f"the forecast for {forecast.date} has the warning {', '.join(unfit)}")
    return forecast


def read_quotes(path: Path) -> dict[str, float]:
    rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    if not {"ticker", "price"} <= set(rows.fieldnames or ()):
        raise Stop(f"{path} needs the columns ticker and price")
    return {row["ticker"]: float(row["price"]) for row in rows if row["price"]}


def opening_orders(forecast: Forecast, options: argparse.Namespace) -> list[Order]:
    # One side a stock, because Alpaca may refuse an order that is the opposite of an open one.
    wanted = forecast.orders(
        per_stock=options.per_stock,
        total=options.total,
        net=options.net,
        quotes=read_quotes(options.quotes) if options.quotes else None,
        both_sides=False,
    )
    return [
        {
            "client_order_id": order_id(forecast.date, "open", row.ticker),
            "symbol": row.ticker.replace("-", "."),
            "side": row.side,
            "qty": str(row.shares),
            "type": "limit",
            "limit_price": f"{row.limit_price:.{2 if row.limit_price >= 1 else 4}f}",
            "time_in_force": "opg",
        }
        for row in wanted.itertuples()
    ]


def send_opening_orders(broker: Broker, orders: list[Order], options: argparse.Namespace) -> None:
    clock, account = broker.clock(), broker.call("GET", "account")
    # An order that misses its auction can be kept for the next, at a limit that then means nothing.
    if clock.next_open.date() != options.date or clock.now >= clock.next_open - LAST_CALL:
        raise Stop(
            f"the opening auction of {options.date} is not taking orders at {clock.now:%Y-%m-%d %H:%M}"
        )
    if account.get("trading_blocked") or account.get("account_blocked"):
        raise Stop("the account is blocked from trading")
    close_leftovers(broker, options.date)

    # Earlier runs may have gone by another revision or other quotes. Their orders stand, and count toward the caps.
    earlier = broker.own_orders(options.date, "open")
    used = {"buy": 0.0, "sell": 0.0}
    for order in earlier:
        used[order["side"]] += committed_shares(order) * float(order["limit_price"])
    sent = {order["symbol"] for order in earlier}
    in_use = broker.positions().keys() | {order["symbol"] for order in broker.orders(status="open")}
    buying_power, refused = float(account["buying_power"]), 0

    for order in orders:
        side, amount = order["side"], round(int(order["qty"]) * float(order["limit_price"]), 4)
        reserved = amount * (SHORT_RESERVE if side == "sell" else 1)
        obstacles = {
            "an earlier run has ordered this stock": order["symbol"] in sent,
            "the account holds this stock, or has an order for it": order["symbol"] in in_use,
            "the account may not sell short": side == "sell" and not account.get("shorting_enabled"),
            "past a cap": round(used[side] + amount, 4) > options.net
            or round(sum(used.values()) + amount, 4) > options.total,
            "past the buying power": reserved > buying_power,
        }
        if reason := next((reason for reason, holds in obstacles.items() if holds), None):
            print(f"{describe(order)}: skipped, {reason}")
        elif broker.submit(order):
            used[side] += amount
            buying_power -= reserved
        else:
            refused += 1
    if refused and not any(used.values()):
        raise Stop("the broker refused every order")


def own_shares(position: float, fills: list[Order]) -> int:
    """The bot's part of a position, from everyone's fills in that stock, oldest first."""
    held, own = position - sum(map(filled_shares, fills)), 0.0
    for order in fills:
        held += filled_shares(order)
        own += filled_shares(order) if is_own(order) else 0
        # Between nothing and all that is held: shares that were closed by hand are the bot's no more.
        own = median([0, own, round(held, 6)])
    return int(own)


def fills_in(broker: Broker, symbols: Collection[str]) -> dict[str, list[Order]]:
    """Everyone's, by symbol, oldest first."""
    orders = broker.orders(status="all", symbols=",".join(symbols)) if symbols else []
    orders.sort(key=lambda order: datetime.fromisoformat(order.get("filled_at") or order["submitted_at"]))
    return {
        symbol: [order for order in orders if order["symbol"] == symbol and filled_shares(order)]
        for symbol in symbols
    }


def own_positions(broker: Broker, day: date) -> dict[str, int]:
    """What the bot still holds of all that it opened on or before `day`, however long ago."""
    positions, found = broker.positions(), {}
    for symbol, fills in fills_in(broker, positions).items():
        opened = [day_of(order) for order in fills if is_own(order) and order["time_in_force"] == "opg"]
        if opened and max(opened) <= day and (shares := own_shares(positions[symbol], fills)):
            found[symbol] = shares
    return found


def held_by_fills(broker: Broker, day: date) -> dict[str, int]:
    """What the bot holds of `day`'s opening orders, going by fills alone: the broker's positions can lag them."""
    opening = {order["symbol"]: order for order in broker.own_orders(day, "open") if filled_shares(order)}
    found = {}
    for symbol, fills in fills_in(broker, opening).items():
        # The bot opens only a stock that the account does not hold, so earlier fills add up to nothing.
        sent = datetime.fromisoformat(opening[symbol]["submitted_at"])
        since = [order for order in fills if datetime.fromisoformat(order["submitted_at"]) >= sent]
        if shares := own_shares(sum(map(filled_shares, since)), since):
            found[symbol] = shares
    return found


def closing_order(symbol: str, shares: int) -> Order:
    side = "sell" if shares > 0 else "buy"
    return {"symbol": symbol, "side": side, "qty": str(abs(shares)), "type": "market", "time_in_force": "day"}


def send_closing_orders(broker: Broker, day: date) -> dict[str, int]:
    """Gives the positions that it found. While the market is closed, the orders wait for the next open."""
    # Each order uses up an id. They are counted first, so that two runs at once choose the same one.
    tries = Counter(order["symbol"] for order in broker.own_orders(day, "close"))
    # An order that is still resting may fill, and a second would then open a position the other way.
    busy = {order["symbol"] for order in broker.own_resting_orders()}
    held = own_positions(broker, day)
    for symbol in sorted(held.keys() - busy):
        name = order_id(day, "close", f"{symbol}-{tries[symbol]}")
        broker.submit({"client_order_id": name, **closing_order(symbol, held[symbol])})
    return held


def close_leftovers(broker: Broker, today: date) -> dict[str, int]:
    if leftovers := send_closing_orders(broker, today - timedelta(days=1)):
        print(f"warning: left from an earlier day: {listed(leftovers)}", file=sys.stderr)
    return leftovers


def cancel_auction_orders(broker: Broker) -> None:
    for order in broker.own_resting_orders():
        if order["time_in_force"] != "day":
            try:
                broker.call("DELETE", f"orders/{order['id']}")
            except Refused as refusal:
                print(f"warning: could not cancel {describe(order)}: {refusal}", file=sys.stderr)


def wait_until(broker: Broker, moment: datetime) -> None:
    """By the broker's clock, which runs on while a laptop sleeps. Ours stands in during an outage."""
    now = broker.clock().now
    while now < moment:
        before, asked = now, time.time()
        time.sleep(min((moment - now).total_seconds() + 1, CLOCK_POLL_SECONDS))
        try:
            now = broker.clock().now
        except Stop:
            now += timedelta(seconds=time.time() - asked)
        if now == before:
            raise Stop("the broker's clock stands still, and the positions are open; run again")


def flatten(broker: Broker, day: date) -> None:
    """Tries for a minute, through partial fills and orders that are rejected or expire."""
    for pause in PAUSES:
        cancel_auction_orders(broker)
        if not send_closing_orders(broker, day) and not broker.own_resting_orders():
            return
        time.sleep(pause)


def listed(positions: dict[str, int]) -> str:
    return ", ".join(f"{symbol} {shares:+}" for symbol, shares in positions.items())


def open_day(options: argparse.Namespace) -> None:
    forecast = fit_forecast(options)
    orders = opening_orders(forecast, options)
    print(f"{forecast.date}, revision {forecast.revision}, model {forecast.model}")
    if quoted := forecast.predictions["pre_market_move"].count():
        print(f"The forecast has quotes for {quoted} of {len(forecast.predictions)} stocks.")
    if not orders:
        flags = Counter(flag for each in forecast.predictions["flags"] for flag in each or ())
        print(f"No orders: no stock has limits within the caps. Flags: {dict(flags) or 'none'}")
    elif options.send:
        with Broker(options.broker) as broker:
            send_opening_orders(broker, orders, options)
    else:
        print(*map(describe, orders), "Nothing was sent; add --send.", sep="\n")


def close_day(options: argparse.Namespace) -> None:
    """It asks nothing of the service: positions must be closed whatever has become of the forecast."""
    day = options.date
    with Broker(options.broker) as broker:
        clock = broker.clock()
        if clock.next_open.date() <= day:
            raise Stop(f"the market has not opened on {day} yet")
        if not options.send:
            orders = [closing_order(*position) for position in own_positions(broker, day).items()]
            print(*map(describe, orders), "Nothing was sent; add --send.", sep="\n")
            return
        if clock.is_open and clock.now.date() == day:
            cancel_auction_orders(broker)
            leftovers, exit_at = close_leftovers(broker, day), clock.next_close - EXIT_BEFORE_CLOSE
            if todays := (held_by_fills(broker, day) | own_positions(broker, day)).keys() - leftovers.keys():
                print(f"Positions to close from {exit_at:%H:%M}, New York time: {len(todays)}", flush=True)
                wait_until(broker, exit_at)
        if broker.clock().is_open:
            flatten(broker, day)
        else:
            send_closing_orders(broker, day)

        # Orders first: one that fills between the two questions then shows as a position.
        may_fill = [order["symbol"] for order in broker.own_resting_orders() if day_of(order) <= day]
        if held := held_by_fills(broker, day) | own_positions(broker, day):
            raise Stop(
                f"NOT FLAT. Run again while the market is open, or close them yourself: {listed(held)}"
            )
        if may_fill:
            raise Stop(f"orders may still fill, so run again: {', '.join(may_fill)}")
        print("Nothing is left to close.")
        if others := broker.positions():
            print(f"Left alone: {', '.join(others)}")


def paper_or_stand_in(url: str) -> str:
    if url.rstrip("/") != PAPER and httpx.URL(url).host not in ("127.0.0.1", "::1", "localhost"):
        raise argparse.ArgumentTypeError(
            f"the bot trades only at {PAPER}, or with a stand-in on this machine"
        )
    return url


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("step", nargs="?", choices=["open", "close"], default="open")
    parser.add_argument("--send", action="store_true", help="send the orders, and not only print them")
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="the newsfactor service")
    parser.add_argument("--broker", type=paper_or_stand_in, default=PAPER, help="a stand-in, for tests")
    parser.add_argument("--date", type=date.fromisoformat, default=datetime.now(NEW_YORK).date())
    parser.add_argument("--news", type=Path, help="JSON Lines to post; without it, another process posts")
    parser.add_argument("--wait", type=float, default=600, help="seconds to wait for the forecast")
    parser.add_argument("--market-move", type=float, help="index futures' log move since the close")
    parser.add_argument(
        "--quotes", type=Path, help="CSV with ticker and price, in place of the stored quotes"
    )
    parser.add_argument("--per-stock", type=float, default=2_000, help="dollars in one order")
    parser.add_argument("--total", type=float, default=100_000, help="dollars in all orders together")
    parser.add_argument("--net", type=float, default=50_000, help="dollars in the orders of either side")
    options = parser.parse_args(arguments)
    try:
        (open_day if options.step == "open" else close_day)(options)
    except (Stop, ClientError, OSError, ValueError) as error:
        sys.exit(f"Stopped: {error}")


if __name__ == "__main__":
    main()
