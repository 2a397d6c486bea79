"""Polling and posting, against `newsfactor serve` with one worker, keys on and SQLite. Needs wrk and Linux."""

import os
import random
import re
import shutil
import statistics
import subprocess
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import orjson

from benchmarks.measure import Row, duration, time_ratio
from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.forecasts.publishing import SETTLE_SECONDS
from newsfactor.operations.models.registry import register, resolve_model
from newsfactor.store.store import open_store
from newsfactor.synthetic import write_market
from reproduce.datasets import files, newsfactor
from tests.processes import Server, newsfactor_server
from tests.stored_prices import put_prices

KEYS = {"NEWSFACTOR_READ_KEYS": "benchmark-read", "NEWSFACTOR_WRITE_KEYS": "benchmark-write"}
READ, WRITE = ({"Authorization": f"Bearer {key}"} for key in KEYS.values())
# A newsfactor.toml in the working folder would set the server pulling from its vendors.
ENVIRONMENT = KEYS | {"NEWSFACTOR_CONFIG": os.devnull}
LATEST = "/v1/predictions/latest"
ROUNDS, SECONDS, CONNECTIONS = 3, 4, 32
POSTS, QUOTE_POSTS = 31, 11
QUOTED_STOCKS = 180


class Load(NamedTuple):
    per_second: float
    p99_ms: float


def run(data: Path | None) -> Iterator[Row]:
    if not shutil.which("wrk"):
        raise RuntimeError("the serving benchmark needs wrk on the PATH")
    with TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        whole, tenth = (f"sqlite:///{folder}/{each}.db" for each in ("whole", "tenth"))
        _fill(whole, data, folder)
        last, titles = _copy_last_tenth(whole, tenth)
        days = iter(trading_calendar().days(last + timedelta(weeks=1), date.max))
        yield _first_post(folder, whole, last, titles)
        server = stack.enter_context(newsfactor_server(folder / "whole.log", whole, **ENVIRONMENT))
        yield _quoting(server, _day_after_prices(whole), titles)
        with newsfactor_server(folder / "tenth.log", tenth, **ENVIRONMENT) as small:
            posting = _posting(server, small, days, titles)
        yield from _polling(server, folder, days, titles)
        yield posting


def _fill(url: str, data: Path | None, folder: Path) -> None:
    """Real data is served by the shipped model, and synthetic data by one trained on it."""
    if data is None:
        write_market(folder, stocks=553, days=1500, articles_per_day=300)
    for kind, paths in files(data or folder).items():
        newsfactor(url, "import", kind, *paths)
    if data is None:
        newsfactor(url, "train", "--activate")


def _copy_last_tenth(whole: str, tenth: str) -> tuple[date, list[str]]:
    """Gives the last day with news, and headlines from which to make mornings."""
    with open_store(whole) as source, open_store(tenth) as target:
        register(target, resolve_model(source, None), activate=True)
        with source.reading() as view, target.writing() as db:
            sessions = list(view.news.counts())
            first = sessions[-len(sessions) // 10]
            articles = [article for article in view.news.each() if article.session >= first]
            db.news.add(articles)
            put_prices(db, [price for price in view.bars.each() if price.day >= first])
            return sessions[-1], sorted({article.title for article in articles})


def _day_after_prices(url: str) -> date:
    with open_store(url) as store, store.reading() as db:
        return trading_calendar().days(db.price_span()[1] + timedelta(days=1), date.max)[0]


def _post(server: Server, day: date, body: bytes) -> float:
    start = time.perf_counter()
    answer = server.client.post("/v1/predictions", params={"date": str(day)}, content=body, headers=WRITE)
    seconds = time.perf_counter() - start
    if not answer.raise_for_status().json()["articles"]["added"]:
        raise RuntimeError("the morning was stored already, so this post measured nothing")
    return seconds


def _first_post(folder: Path, url: str, last: date, titles: list[str]) -> Row:
    """Both posts bring new articles for the morning after the stored ones. The fixed pause is left out."""
    pick = random.Random(1)

    def timed(server: Server, day: date) -> float:
        published = trading_calendar().open(day) - timedelta(hours=2)
        body = orjson.dumps([{"title": title, "published": published} for title in pick.sample(titles, 100)])
        return _post(server, day, body) - SETTLE_SECONDS

    pairs = []
    for day in trading_calendar().days(last + timedelta(days=1), date.max)[:ROUNDS]:
        with newsfactor_server(folder / f"start-{day}.log", url, **ENVIRONMENT) as server:
            pairs.append((timed(server, day), timed(server, day)))
    work = "the first post after a start, against the next"
    return time_ratio(work, *map(statistics.median, zip(*pairs, strict=True)))


def _posting(whole: Server, tenth: Server, days: Iterator[date], titles: list[str]) -> Row:
    """Each post is the first for its day. The fixed pause before an answer would flatter the ratio, and is left out."""
    pick = random.Random(0)
    times: dict[Server, list[float]] = {whole: [], tenth: []}
    for turn in range(POSTS):
        day = next(days)
        published = trading_calendar().open(day) - timedelta(hours=2)
        body = orjson.dumps([{"title": title, "published": published} for title in pick.sample(titles, 1000)])
        for server in (whole, tenth) if turn % 2 else (tenth, whole):
            times[server].append(_post(server, day, body) - SETTLE_SECONDS)
    work = "a post of 1,000 articles, against a tenth of the history"
    return time_ratio(work, *map(statistics.median, times.values()))


def _quoting(server: Server, day: date, titles: list[str]) -> Row:
    """Each post brings a new quote for every quoted stock. The fixed pause is left out."""
    pick, start = random.Random(0), trading_calendar().open(day) - timedelta(hours=2)

    def timed(**members: object) -> tuple[float, dict]:
        body = orjson.dumps({"date": day, **members})
        began = time.perf_counter()
        answer = server.client.post("/v1/predictions", content=body, headers=WRITE)
        return time.perf_counter() - began - SETTLE_SECONDS, answer.raise_for_status().json()

    morning = [{"title": title, "published": start} for title in pick.sample(titles, 1000)]
    priced = [row for row in timed(articles=morning)[1]["predictions"] if row["predicted_close"]]
    closes = {row["ticker"]: row["predicted_close"] for row in priced[:QUOTED_STOCKS]}
    with_quotes, with_news = [], []
    for turn in range(QUOTE_POSTS):
        now = start + timedelta(minutes=turn + 1)
        quotes = [
            {"ticker": each, "price": close * pick.gauss(1, 0.005), "time": now}
            for each, close in closes.items()
        ]
        seconds, answer = timed(quotes=quotes)
        if not any(row["pre_market_move"] for row in answer["predictions"]):
            raise RuntimeError("no quote counted, so this post measured nothing")
        with_quotes.append(seconds)
        morning.append({"title": f"Late story {turn}", "published": now})
        with_news.append(timed(articles=morning)[0])
    work = "a post of new quotes, against one that repeats 1,000 articles and adds one"
    return time_ratio(work, statistics.median(with_quotes), statistics.median(with_news))


def _polling(server: Server, folder: Path, days: Iterator[date], titles: list[str]) -> Iterator[Row]:
    pick = random.Random(0)
    large = orjson.dumps(
        [
            {"title": pick.choice(titles), "text": ". ".join(pick.sample(titles, 120))[:3000]}
            for _ in range(10_000)
        ]
    )
    body = folder / "forecast.json"
    body.write_bytes(server.client.get(LATEST, headers=READ).raise_for_status().content)
    arguments = ("uvicorn", "benchmarks.bare_route:app", "--no-access-log", "--no-server-header")
    with Server(folder / "bare.log", *arguments, BODY_FILE=str(body)) as bare_server:
        quiet = [(_wrk(bare_server), _wrk(server)) for _ in range(ROUNDS)]
    bare, ours = (statistics.median(load.per_second for load in each) for each in zip(*quiet, strict=True))
    yield Row(
        "polling, against a bare FastAPI route",
        f"{ours:,.0f}/s",
        f"{bare:,.0f}/s",
        f"{ours / bare:.3g} × the rate",
    )

    rounds = [(_wrk(server), _wrk_while_posting(server, days, large)) for _ in range(ROUNDS)]
    alone, busy = (statistics.median(load.p99_ms for load in each) for each in zip(*rounds, strict=True))
    work = "p99 of polling while mornings of 10,000 articles of 3 kB are posted, against polling alone"
    yield Row(work, f"{busy:.1f} ms", f"{alone:.1f} ms", f"{busy / alone:.3g} × the time")

    # By now the history of each morning holds several as large, which the job process reads too.
    seconds = _post(server, next(days), large)
    work = "a post of 10,000 articles of 3 kB, with the job process's peak memory over all posts"
    yield Row(work, f"{duration(seconds)}, {_peak_megabytes_of_jobs(server):,.0f} MB")


def _peak_megabytes_of_jobs(server: Server) -> float:
    """The job process is the largest that the server has started. Linux keeps each one's high-water mark."""
    children = Path(f"/proc/{server.process.pid}/task").glob("*/children")
    statuses = [
        Path(f"/proc/{pid}/status").read_text() for each in children for pid in each.read_text().split()
    ]
    return (
        max(int(kilobytes) for status in statuses for kilobytes in re.findall(r"VmHWM:\s*(\d+)", status))
        / 1e3
    )


def _wrk_while_posting(server: Server, days: Iterator[date], body: bytes) -> Load:
    done = threading.Event()

    def keep_posting() -> None:
        while not done.is_set():
            _post(server, next(days), body)

    with ThreadPoolExecutor(1) as pool:
        posts = pool.submit(keep_posting)
        try:
            # Long enough to hold whole posts: upload, work, commit and the new revision's first answer.
            return _wrk(server, 3 * SECONDS)
        finally:
            done.set()
            posts.result()


def _wrk(server: Server, seconds: int = SECONDS) -> Load:
    header = f"Authorization: {READ['Authorization']}"
    line = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--latency", "-H", header, server.url + LATEST]
    text = subprocess.run(line, check=True, capture_output=True, text=True).stdout
    rate, p99 = re.search(r"Requests/sec:\s*([\d.]+)", text), re.search(r"99%\s*([\d.]+)(us|ms|s)", text)
    if not rate or not p99 or "Non-2xx" in text or "Socket errors" in text:
        raise RuntimeError(f"some requests failed:\n{text}")
    return Load(float(rate[1]), float(p99[1]) * {"us": 0.001, "ms": 1, "s": 1000}[p99[2]])
