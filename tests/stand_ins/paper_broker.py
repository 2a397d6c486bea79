"""A stand-in for Alpaca's trading API, on loopback. It refuses what Alpaca refuses, and fills as a test says."""

import json
import threading
import uuid
from contextlib import contextmanager
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from newsfactor.market.calendar import trading_calendar
from tests.service import at

KEY, SECRET = "paper-key", "paper-secret"
RESTING = ("accepted", "partially_filled")


class PaperBroker:
    def __init__(self, clock):
        self.clock, self.url = clock, None
        self.cash, self.shorting = 1_000_000, True
        self.orders, self.held, self.requests = [], {}, []
        # Symbols whose orders are refused at once, and what happens to each coming order in place of an answer.
        self.untradable, self.mishaps = set(), []
        # What becomes of each coming market order, as the shares filled and a status. The rest fill in full.
        self.market_fills = []

    def resting(self, time_in_force=None):
        return [
            order
            for order in self.orders
            if order["status"] in RESTING and time_in_force in (None, order["time_in_force"])
        ]

    def fill(self, order, shares, status):
        order.update(filled_qty=str(int(order["filled_qty"]) + shares), status=status)
        self.held[order["symbol"]] = self.held.get(order["symbol"], 0) + shares * (
            1 if order["side"] == "buy" else -1
        )

    def auction(self, time_in_force, fills=0):
        """The first `fills` orders fill. The others expire, as most do on a paper account."""
        for number, order in enumerate(self.resting(time_in_force)):
            if number < fills:
                self.fill(order, int(order["qty"]), "filled")
            else:
                order["status"] = "expired"

    @property
    def buying_power(self):
        return self.cash - sum(map(self._reserved, self.resting("opg")))

    def answer(self, method, path, query, body):
        self.requests.append((method, path, query, body))
        self._trade()
        if (method, path) == ("POST", "/v2/orders"):
            mishap = self.mishaps.pop(0) if self.mishaps else None
            if isinstance(mishap, int):
                return mishap, {"message": "try again"}
            outcome = self._submit(body)
            return None if mishap == "lost answer" else outcome
        if method == "DELETE":
            order = next(order for order in self.orders if path.endswith(order["id"]))
            if order["time_in_force"] == "cls" and self.clock.now >= at(self.clock.now, 15, 50):
                return 422, {"code": 42210000, "message": "order is not cancelable"}
            order["status"] = "canceled"
            return 204, None
        if path == "/v2/orders:by_client_order_id":
            found = [order for order in self.orders if order["client_order_id"] == query["client_order_id"]]
            return (200, found[0]) if found else (404, {"code": 40410000, "message": "order not found"})
        pages = {
            "orders": self._listed,
            "clock": self._clock,
            "account": self._account,
            "positions": self._positions,
        }
        return 200, pages[path.removeprefix("/v2/")](query)

    def _trade(self):
        """Market orders wait while the market is closed."""
        for order in self.resting("day") if self._clock({})["is_open"] else ():
            if order["status"] == "accepted":
                self.fill(
                    order, *(self.market_fills.pop(0) if self.market_fills else (int(order["qty"]), "filled"))
                )

    def _submit(self, order):
        now, opening = self.clock.now, order["time_in_force"] == "opg"
        closed_from = {"opg": at(now, 9, 28), "cls": at(now, 15, 50)}.get(order["time_in_force"])
        opposed = [
            each
            for each in self.resting()
            if each["symbol"] == order["symbol"] and each["side"] != order["side"]
        ]
        refusals = {
            (422, "client_order_id must be unique"): any(
                each["client_order_id"] == order["client_order_id"] for each in self.orders
            ),
            (422, "asset is not tradable"): order["symbol"] in self.untradable,
            (422, "sub-penny increment"): len(str(order.get("limit_price")).partition(".")[2]) > 2,
            (403, "the auction takes no more orders"): closed_from and closed_from <= now < at(now, 19),
            (403, "potential wash trade detected"): opposed,
            (403, "account is not allowed to short"): opening
            and order["side"] == "sell"
            and not self.shorting,
            (403, "insufficient buying power"): opening and self._reserved(order) > self.buying_power,
        }
        for (status, message), applies in refusals.items():
            if applies:
                return status, {"code": status * 100_000, "message": message}
        stamp = (now + timedelta(microseconds=len(self.orders))).isoformat()
        stored = {"limit_price": None, **order, "id": str(uuid.uuid4()), "qty": str(int(float(order["qty"])))}
        stored |= dict.fromkeys(("created_at", "updated_at", "submitted_at"), stamp)
        stored |= {"status": "accepted", "filled_qty": "0", "order_class": "", "extended_hours": False}
        self.orders.append(stored)
        return 200, stored

    def _reserved(self, order):
        return float(order["qty"]) * float(order["limit_price"]) * (1.03 if order["side"] == "sell" else 1)

    def _listed(self, query):
        def within(order):
            submitted = datetime.fromisoformat(order["submitted_at"])
            after, until = (
                query.get(name) and datetime.fromisoformat(query[name]) for name in ("after", "until")
            )
            is_wanted = order["symbol"] in query.get("symbols", order["symbol"]).split(",")
            return is_wanted and (not after or submitted > after) and (not until or submitted < until)

        orders = self.orders if query.get("status") == "all" else self.resting()
        return list(filter(within, reversed(orders)))[: int(query.get("limit", 50))]

    def _clock(self, _):
        now, calendar = self.clock.now, trading_calendar()
        session = calendar.session_of(now)
        is_open = now >= calendar.open(session)
        return {
            "timestamp": now.isoformat(),
            "is_open": is_open,
            "next_open": calendar.open(calendar.next_day(session) if is_open else session).isoformat(),
            "next_close": calendar.close(session).isoformat(),
        }

    def _account(self, _):
        return {
            "id": str(uuid.UUID(int=1)),
            "account_number": "PA1",
            "status": "ACTIVE",
            "buying_power": str(self.buying_power),
            "shorting_enabled": self.shorting,
            "trading_blocked": False,
            "account_blocked": False,
        }

    def _positions(self, _):
        asset = {"asset_id": str(uuid.UUID(int=2)), "exchange": "NYSE", "asset_class": "us_equity"}
        return [
            {**asset, "symbol": symbol, "qty": str(shares), "side": "long" if shares > 0 else "short"}
            | {"avg_entry_price": "1", "cost_basis": str(shares)}
            for symbol, shares in self.held.items()
            if shares
        ]


@contextmanager
def paper_broker(clock):
    broker, one_at_a_time = PaperBroker(clock), threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        def respond(self):
            address, content = (
                urlsplit(self.path),
                self.rfile.read(int(self.headers.get("Content-Length", 0))),
            )
            outcome = 401, {"message": "unauthorized."}
            if (self.headers["APCA-API-KEY-ID"], self.headers["APCA-API-SECRET-KEY"]) == (KEY, SECRET):
                with one_at_a_time:
                    query = dict(parse_qsl(address.query))
                    outcome = broker.answer(self.command, address.path, query, json.loads(content or "null"))
            if outcome:
                self.send_response(outcome[0])
                self.end_headers()
                self.wfile.write(b"" if outcome[1] is None else json.dumps(outcome[1]).encode())

        do_GET = do_POST = do_DELETE = respond

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        broker.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield broker
        finally:
            server.shutdown()
