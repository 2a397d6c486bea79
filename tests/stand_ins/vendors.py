"""The vendors, a feed and a webhook's receiver on one loopback port, with a clock and faults of the caller's.

test_vendors.py holds it to the vendors' own SDKs.
"""

import base64
import json
import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from email.utils import format_datetime
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit
from uuid import NAMESPACE_OID, uuid5
from xml.sax.saxutils import escape

from newsfactor.market.calendar import EXCHANGE_ZONE, trading_calendar

KEYS = {
    "APCA_API_KEY_ID": "PKSTANDIN1234",
    "APCA_API_SECRET_KEY": "stand-in-secret-5678",
    "MASSIVE_API_KEY": "stand-in-massive-9012",
    "ALPHA_VANTAGE_API_KEY": "STANDINVANTAGE3456",
}
GROUPED = "/v2/aggs/grouped/locale/us/market/stocks/"
SPLITS = "/stocks/v1/splits"
YAHOO_CALENDAR = "/v1/finance/visualization"


class Version(NamedTuple):
    at: datetime
    headline: str
    summary: str = ""


@dataclass
class Story:
    """`delay` is how long after its time each version reaches the vendor."""

    id: int
    versions: list[Version]
    symbols: list[str] = field(default_factory=list)
    delay: timedelta = timedelta()

    @property
    def url(self):
        return f"https://wire.example/story/{self.id}"

    def as_of(self, now):
        """Only the last text is kept."""
        known = [version for version in self.versions if version.at + self.delay <= now]
        return known[-1] if known else None

    def for_alpaca(self, version):
        return {
            "id": self.id,
            "headline": version.headline,
            "summary": version.summary,
            "content": "",
            "author": "Newsdesk",
            "source": "benzinga",
            "created_at": stamp(self.versions[0].at),
            "updated_at": stamp(version.at),
            "symbols": self.symbols,
            "images": [],
            "url": self.url,
        }

    def for_massive(self, version):
        return {
            "id": f"story-{self.id}",
            "title": version.headline,
            "description": version.summary,
            "author": "Newsdesk",
            "publisher": {"name": "The Wire", "homepage_url": "https://wire.example/"},
            "published_utc": stamp(self.versions[0].at),
            "tickers": self.symbols,
            "article_url": self.url,
        }


class Request(NamedTuple):
    path: str
    query: dict[str, str]
    headers: dict[str, str]
    body: bytes = b""


class Answer(NamedTuple):
    """`cut_at` ends the connection after that many bytes. `sent` is called if all go out."""

    status: int = 200
    body: object = b""
    headers: dict[str, str] | None = None
    cut_at: int | None = None
    sent: Callable[[], object] | None = None


def stamp(instant):
    return instant.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


@dataclass
class StandIn:
    """`bars` are raw: symbol to day to open and close. Splits are (symbol, ex-date, new shares for an old one),
    dividends (symbol, ex-date, cash) and renames (old, new, day). `trades` are raw too: symbol to time to price.
    `earnings` are (symbol, day, "pre-market", "post-market" or "").

    Bars and actions go under the symbol of their day, so a symbol that is taken again just has bars again. Spin-offs
    are (symbol, new symbol, ex-date, new shares for an old one), and are worth the new symbol's first price. Takeovers
    are (symbol, first day without it). `put_off` are splits that are announced until some time, and never happen:
    (symbol, ex-date, ratio, time). `records` are further corporate actions for Alpaca to send: (type, members).

    `fault` sees each request with its right answer, and may give another. `arrived` has each version of a story that
    Alpaca's route has sent in full, with the time when it first did.
    """

    clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    stories: list[Story] = field(default_factory=list)
    bars: dict[str, dict[date, tuple[float, float]]] = field(default_factory=dict)
    splits: list[tuple[str, date, float]] = field(default_factory=list)
    dividends: list[tuple[str, date, float]] = field(default_factory=list)
    renames: list[tuple[str, str, date]] = field(default_factory=list)
    spin_offs: list[tuple[str, str, date, float]] = field(default_factory=list)
    takeovers: list[tuple[str, date]] = field(default_factory=list)
    put_off: list[tuple[str, date, float, datetime]] = field(default_factory=list)
    records: list[tuple[str, dict]] = field(default_factory=list)
    trades: dict[str, dict[datetime, float]] = field(default_factory=dict)
    earnings: list[tuple[str, date, str]] = field(default_factory=list)
    page_size: int = 10_000
    fault: Callable[[Request, Answer], Answer | None] = lambda request, answer: None
    requests: list[Request] = field(default_factory=list)
    arrived: dict[tuple[int, Version], datetime] = field(default_factory=dict)
    url: str = ""

    def asked(self, path):
        return [request for request in self.requests if request.path.startswith(path)]

    def symbols_of(self, symbol):
        """It and those that its company has had, each with the day on which it was given up."""
        today, symbols = self.clock().astimezone(EXCHANGE_ZONE).date(), {symbol: date.max}
        for old, new, day in sorted(self.renames, key=lambda rename: rename[2])[::-1]:
            if new in symbols and day <= today:
                symbols.setdefault(old, day)
        return symbols

    def history(self, symbol):
        """Its bars, as a vendor gives them that follows renames."""
        symbols = self.symbols_of(symbol).items()
        return {
            day: bar for each, end in symbols for day, bar in self.bars.get(each, {}).items() if day < end
        }

    def spun_off(self, symbol, day):
        """What one share gave up on that day. New shares that have no bars are worth its overnight fall."""
        worth, bars = 0.0, self.bars.get(symbol, {})
        for parent, child, ex_date, shares in self.spin_offs:
            if (parent, ex_date) == (symbol, day):
                eve, new = trading_calendar().previous_day(day), self.bars.get(child)
                worth += (
                    shares * (new[eve][1] if eve in new else new[day][0])
                    if new
                    else bars[eve][1] - bars[day][0]
                )
        return worth

    def _announced_splits(self):
        return self.splits + [split[:3] for split in self.put_off if self.clock() < split[3]]

    def answer(self, request):
        self.requests.append(request)
        answer = self._route(request)
        return self.fault(request, answer) or answer

    def _route(self, request):
        path, headers = request.path, request.headers
        alpaca = {
            "/v1beta1/news": self._news,
            "/v2/stocks/bars": self._bars,
            "/v2/stocks/trades/latest": self._latest_trades,
            "/v1/corporate-actions": self._actions,
        }
        if path in alpaca:
            given = headers.get("apca-api-key-id"), headers.get("apca-api-secret-key")
            if given != (KEYS["APCA_API_KEY_ID"], KEYS["APCA_API_SECRET_KEY"]):
                return Answer(401, {"message": "unauthorized."})
            return alpaca[path](request.query)
        if path in ("/v2/reference/news", SPLITS) or path.startswith(GROUPED):
            if headers.get("authorization") != f"Bearer {KEYS['MASSIVE_API_KEY']}":
                return Answer(401, {"status": "ERROR", "error": "Unknown API Key"})
            if path == SPLITS:
                return self._splits(request.query)
            return self._grouped(request) if path.startswith(GROUPED) else self._reference_news(request.query)
        if path == "/query":
            return self._vantage_calendar(request.query)
        if path == YAHOO_CALENDAR:
            return self._yahoo_calendar(json.loads(request.body))
        if path == "/feed.xml":
            return self._feed(headers)
        return Answer(204) if path.startswith("/hooks") else Answer(404, {"message": "Not Found"})

    def _visible(self, start, end):
        now = self.clock()
        near = (
            story for story in self.stories if story.versions[-1].at >= start and story.versions[0].at <= end
        )
        return [(story, version) for story in near if (version := story.as_of(now))]

    def _news(self, query):
        start, end = _instant(query["start"]), _instant(query.get("end", stamp(self.clock())))
        if int(query.get("limit", 10)) > 50:
            return Answer(400, {"message": "invalid limit: larger than the allowed maximum of 50"})
        found = {
            f"{stamp(version.at)}|{story.id:012}": (story, version)
            for story, version in self._visible(start, end)
            if start <= version.at <= end
        }
        page, token = self._page(found, query, 10, descending=query.get("sort", "desc").lower() == "desc")
        now = self.clock()

        def sent():
            for story, version in page:
                self.arrived.setdefault((story.id, version), now)

        news = [story.for_alpaca(version) for story, version in page]
        return Answer(body={"news": news, "next_page_token": token}, sent=sent)

    def _bars(self, query):
        start, end = _instant(query["start"]), _instant(query.get("end", stamp(self.clock())))
        if query.get("feed") == "sip" and end > self.clock() - timedelta(minutes=15):
            return Answer(403, {"message": "subscription does not permit querying recent SIP data"})
        if query["timeframe"] not in ("1Day", "5Min") or query.get("adjustment", "raw") not in (
            "raw",
            "spin-off",
        ):
            return Answer(
                400,
                {"message": "the stand-in has daily and five-minute bars, adjusted for spin-offs at most"},
            )
        if query["timeframe"] == "5Min":
            return self._five_minute_bars(query, start, end)
        first, last = (each.astimezone(EXCHANGE_ZONE).date() for each in (start - timedelta.resolution, end))
        found = {
            f"{symbol} {day}": (symbol, day, prices)
            for symbol in query["symbols"].split(",")
            for day, prices in self.history(symbol).items()
            if first < day <= last and trading_calendar().open(day) <= self.clock()
        }
        page, token = self._page(found, query, 1000)
        bars = defaultdict(list)
        for symbol, day, traded in page:
            scale = self._spin_off_scale(symbol, day) if query.get("adjustment") == "spin-off" else 1
            prices = [price * scale for price in traded]
            bars[symbol].append({"t": stamp(datetime.combine(day, time.min, EXCHANGE_ZONE)), **_bar(*prices)})
        return Answer(body={"bars": bars, "next_page_token": token})

    def _spin_off_scale(self, symbol, day):
        calendar, scale = trading_calendar(), 1.0
        for ex_date in {each[2] for each in self.spin_offs if each[0] == symbol}:
            if day < ex_date and calendar.open(ex_date) <= self.clock():
                scale *= (
                    1 - self.spun_off(symbol, ex_date) / self.bars[symbol][calendar.previous_day(ex_date)][1]
                )
        return scale

    def _five_minute_bars(self, query, start, end):
        found = {}
        for symbol in query["symbols"].split(","):
            for instant, price in sorted(self.trades.get(symbol, {}).items()):
                began = instant.replace(minute=instant.minute // 5 * 5, second=0, microsecond=0)
                if start <= began <= end and instant <= self.clock():
                    found[f"{symbol} {stamp(began)}"] = (symbol, {"t": stamp(began), **_bar(price, price)})
        page, token = self._page(found, query, 1000)
        bars = defaultdict(list)
        for symbol, bar in page:
            bars[symbol].append(bar)
        return Answer(body={"bars": bars, "next_page_token": token})

    def _latest_trades(self, query):
        if query.get("feed") == "sip":
            return Answer(403, {"message": "subscription does not permit querying recent SIP data"})
        known_until = self.clock() - timedelta(minutes=15 * (query.get("feed") == "delayed_sip"))
        trades = {
            symbol: {
                "t": stamp(instant)[:-1] + ".000000123Z",
                "p": price,
                "s": 100,
                "x": "P",
                "i": 1,
                "c": ["@", "T"],
            }
            for symbol in query["symbols"].split(",")
            for instant, price in sorted(self.trades.get(symbol, {}).items())
            if instant <= known_until
        }
        return Answer(body={"trades": trades})

    def _vantage_calendar(self, query):
        if query.get("apikey") != KEYS["ALPHA_VANTAGE_API_KEY"]:
            return Answer(body={"Information": f"The API key {query.get('apikey')} is not valid."})
        today = self.clock().astimezone(EXCHANGE_ZONE).date()
        lines = ["symbol,name,reportDate,fiscalDateEnding,estimate,currency,timeOfTheDay"]
        lines += [
            f'{symbol},"A, Inc.",{day},2024-06-30,,USD,{when}'
            for symbol, day, when in self.earnings
            if day >= today
        ]
        return Answer(body="\r\n".join(lines).encode(), headers={"Content-Type": "application/x-download"})

    def _yahoo_calendar(self, body):
        bounds = {each["operator"].lower(): each["operands"][-1] for each in body["query"]["operands"]}
        marks = {"pre-market": (7, "BMO"), "post-market": (16, "AMC"), "": (0, "TNS")}
        rows = [
            [
                symbol,
                "A",
                1e9,
                "Q",
                stamp(datetime.combine(day, time(marks[when][0]), EXCHANGE_ZONE)),
                marks[when][1],
                0,
                0,
                0,
            ]
            for symbol, day, when in self.earnings
            if bounds["gte"] <= str(day) < bounds["lte"]
        ]
        labels = ["Symbol", "Company Name", "Market Cap (Intraday)", "Event Name", "Event Start Date"]
        columns = [{"label": label, "type": "OTHER"} for label in labels]
        columns += [{"label": "Event Start Date", "type": "STRING"}]
        columns += [
            {"label": label, "type": "NUMBER"} for label in ("EPS Estimate", "Reported EPS", "Surprise (%)")
        ]
        document = {"columns": columns, "rows": rows[body["offset"] :][: body["size"]]}
        return Answer(body={"finance": {"result": [{"documents": [document]}], "error": None}})

    def _actions(self, query):
        listed = []
        for symbol, day, ratio in self._announced_splits():
            kind = "forward_split" if ratio > 1 else "reverse_split"
            rates = {"new_rate": max(ratio, 1), "old_rate": max(1 / ratio, 1)}
            listed.append((kind, day, {"symbol": symbol, "ex_date": str(day), **rates}))
        for symbol, day, cash in self.dividends:
            terms = {"symbol": symbol, "ex_date": str(day), "rate": cash, "special": False, "foreign": False}
            listed.append(("cash_dividend", day + timedelta(days=14), terms))
        listed += [
            ("name_change", day, {"old_symbol": old, "new_symbol": new}) for old, new, day in self.renames
        ]
        for parent, child, day, shares in self.spin_offs:
            terms = {"source_symbol": parent, "source_rate": 1, "new_symbol": child, "new_rate": shares}
            listed.append(("spin_off", day, {**terms, "ex_date": str(day)}))
        for symbol, day in self.takeovers:
            listed.append(
                ("cash_merger", day, {"acquiree_symbol": symbol, "rate": 50, "effective_date": str(day)})
            )
        listed += [
            (kind, terms.get("process_date") or terms["ex_date"], terms) for kind, terms in self.records
        ]
        symbols, found = set(query["symbols"].split(",")), {}
        for number, (kind, processed, terms) in enumerate(listed):
            concerned = symbols & {value for name, value in terms.items() if name.endswith("symbol")}
            if (
                concerned
                and kind in query.get("types", kind).split(",")
                and query["start"] <= str(processed) <= query["end"]
            ):
                ids = dict.fromkeys(
                    ("cusip", "old_cusip", "new_cusip", "source_cusip", "acquiree_cusip"), "000000000"
                )
                ids["id"] = str(uuid5(NAMESPACE_OID, str(number)))
                found[f"{processed} {number}"] = (kind, {**terms, **ids, "process_date": str(processed)})
        page, token = self._page(found, query, 100)
        actions = defaultdict(list)
        for kind, action in page:
            actions[f"{kind}s"].append(action)
        return Answer(body={"corporate_actions": actions, "next_page_token": token})

    def _reference_news(self, query):
        if "cursor" in query:
            query = json.loads(base64.urlsafe_b64decode(query["cursor"]))
        start, end = _instant(query["published_utc.gte"]), _instant(query["published_utc.lt"])
        found = {
            f"{stamp(story.versions[0].at)}|{story.id:012}": story.for_massive(version)
            for story, version in self._visible(start, end)
            if start <= story.versions[0].at < end
        }
        page, token = self._page(found, query, 10, descending=query.get("order", "desc") == "desc")
        return self._massive_page("/v2/reference/news", query, page, token)

    def _splits(self, query):
        if "cursor" in query:
            query = json.loads(base64.urlsafe_b64decode(query["cursor"]))
        found = {
            f"{day} {symbol}": {
                "ticker": symbol,
                "execution_date": str(day),
                "split_from": max(1 / ratio, 1),
                "split_to": max(ratio, 1),
            }
            for symbol, day, ratio in self._announced_splits()
            if query["execution_date.gte"] <= str(day) <= query["execution_date.lte"]
        }
        return self._massive_page(SPLITS, query, *self._page(found, query, 100))

    def _massive_page(self, path, query, page, token):
        body = {"status": "OK", "count": len(page), "results": page}
        if token:
            cursor = base64.urlsafe_b64encode(json.dumps({**query, "page_token": token}).encode()).decode()
            body["next_url"] = f"{self.url}{path}?cursor={cursor}"
        return Answer(body=body)

    def _grouped(self, request):
        day, today = (
            date.fromisoformat(request.path.removeprefix(GROUPED)),
            self.clock().astimezone(EXCHANGE_ZONE).date(),
        )
        if day >= today:
            return Answer(
                403, {"status": "NOT_AUTHORIZED", "message": "today's data comes at the end of the day"}
            )
        results = []
        for symbol, days in self.bars.items():
            if day in days:
                opening, close = days[day]
                for split, ex_date, ratio in self.splits:
                    if (
                        split == symbol
                        and day < ex_date <= today
                        and request.query.get("adjusted") != "false"
                    ):
                        opening, close = opening / ratio, close / ratio
                closed = datetime.combine(day, time(16), EXCHANGE_ZONE)
                results.append({"T": symbol, "t": int(closed.timestamp() * 1000), **_bar(opening, close)})
        body = {"status": "OK", "adjusted": True, "resultsCount": len(results)}
        return Answer(body=body | {"results": results} if results else body)

    def _feed(self, headers):
        now = self.clock()
        items = "".join(
            f"<item><title>{escape(version.headline)}</title><link>{story.url}</link>"
            f"<pubDate>{format_datetime(version.at)}</pubDate></item>"
            for story, version in self._visible(now - timedelta(days=2), now)
        )
        body = f'<?xml version="1.0"?><rss version="2.0"><channel><title>Wire</title>{items}</channel></rss>'
        tag = f'"{sha256(body.encode()).hexdigest()[:16]}"'
        if headers.get("if-none-match") == tag:
            return Answer(304)
        return Answer(body=body.encode(), headers={"ETag": tag, "Content-Type": "application/rss+xml"})

    def _page(self, found, query, default_limit, descending=False):
        """A token names the last key that was sent, so pages stay right while items come and go."""
        keys = sorted(found, reverse=descending)
        if "page_token" in query:
            after = base64.urlsafe_b64decode(query["page_token"]).decode()
            keys = [key for key in keys if (key < after if descending else key > after)]
        size = min(int(query.get("limit", default_limit)), self.page_size)
        token = base64.urlsafe_b64encode(keys[size - 1].encode()).decode() if len(keys) > size else None
        return [found[key] for key in keys[:size]], token


def _instant(text):
    instant = datetime.fromisoformat(text)
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)


def _bar(opening, close):
    return {
        "o": opening,
        "h": max(opening, close),
        "l": min(opening, close),
        "c": close,
        "v": 1000,
        "n": 10,
        "vw": close,
    }


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        # A client that has timed out, or been killed, is gone.
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        address = urlsplit(self.path)
        headers = {name.lower(): value for name, value in self.headers.items()}
        posted = self.rfile.read(int(headers.get("content-length", 0)))
        answer = self.server.stand_in.answer(
            Request(address.path, dict(parse_qsl(address.query)), headers, posted)
        )
        body = answer.body if isinstance(answer.body, bytes) else json.dumps(answer.body).encode()
        self.send_response(answer.status)
        usual = {"Content-Type": "application/json", "Content-Length": str(len(body))}
        for name, value in (usual | (answer.headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.close_connection |= answer.cut_at is not None
        if answer.sent and answer.cut_at is None:
            answer.sent()
        self.wfile.write(body[: answer.cut_at])

    do_POST = do_GET

    def log_message(self, *_):
        pass


@contextmanager
def listening(stand_in):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.stand_in, stand_in.url = stand_in, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield stand_in
        finally:
            server.shutdown()
