"""Replays mornings through the stand-in for Alpaca on a fast clock, with two replicas and with faults.

    python -m tests.replay.mornings FOLDER 2023-11-01 2023-11-30 --database-url postgresql://…/EMPTY_DATABASE

FOLDER holds stocks.csv, prices*.csv* and news*.csv*. The clock jumps from one job's time to the next.
"""

import argparse
import json
import os
import random
import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from newsfactor.automation.plan import Timetables, planned_jobs
from newsfactor.market.calendar import trading_calendar
from newsfactor.messages import silent
from newsfactor.operations.data.kinds import import_files
from newsfactor.operations.models.registry import register, resolve_model
from newsfactor.operations.pulls.prices import HISTORY_DAYS
from newsfactor.readers.options import ReadOptions
from newsfactor.settings import Configuration, Settings
from newsfactor.store.store import open_store
from tests.processes import eventually
from tests.replay.checks import Findings, check
from tests.replay.replica import Replica, SharedClock
from tests.stand_ins.vendors import KEYS, Answer, StandIn, Story, Version, listening

# How far the clock moves while a job is still open.
TICK = timedelta(seconds=10)
SPLIT_RATIO = 4


def wire_of(folder, first, last, history_days, seed=0, price_days=HISTORY_DAYS):
    """The folder's news and prices as a vendor holds them: some stories revised or delayed, and one stock split."""
    calendar, chance = trading_calendar(), random.Random(seed)
    start, end = calendar.close(calendar.previous_day(first, history_days + 1)), calendar.close(last)
    files = [path for path in sorted(folder.glob("news*.csv*")) if _may_hold(path, start.year, end.year)]
    news = pd.concat(pd.read_csv(path, dtype=str, keep_default_na=False) for path in files)
    news["published"] = pd.to_datetime(news["published"], utc=True, format="ISO8601")
    stories = []
    for number, row in enumerate(news[news["published"].between(start, end)].to_dict("records")):
        original = Version(row["published"].to_pydatetime(), row["title"], row.get("text", ""))
        story = Story(number, [original], [tag for tag in row.get("tickers", "").split("|") if tag])
        later, draw = original.at + timedelta(minutes=chance.randint(5, 900)), chance.random()
        if draw < 0.03:
            story.versions.append(original._replace(at=later, headline=f"CORRECTED: {original.headline}"))
        elif draw < 0.05:
            story.versions.append(original._replace(at=later))
        elif draw < 0.08:
            story.delay = timedelta(minutes=chance.randint(1, 120))
        stories.append(story)

    prices = pd.concat(map(pd.read_csv, sorted(folder.glob("prices*.csv*"))))
    prices = prices[prices["date"].between(str(calendar.previous_day(first, price_days + 1)), str(last))]
    days = calendar.days(first, last)
    listed = pd.read_csv(folder / "stocks.csv", keep_default_na=False)["ticker"]
    split, ex_date = listed[listed.isin(prices["ticker"])].iloc[0], days[len(days) // 2]
    bars = {}
    for text, ticker, opening, close in (
        prices[["date", "ticker", "open", "close"]].dropna().itertuples(index=False)
    ):
        day = date.fromisoformat(text)
        scale = SPLIT_RATIO if ticker == split and day < ex_date else 1
        bars.setdefault(ticker.replace("-", "."), {})[day] = (opening * scale, close * scale)
    return StandIn(stories=stories, bars=bars, splits=[(split.replace("-", "."), ex_date, SPLIT_RATIO)])


def _may_hold(path, first_year, last_year):
    year = "".join(filter(str.isdigit, path.name))
    return not year or first_year <= int(year) <= last_year


class Mishaps:
    """The stand-in's faults: by turns a 429, a cut-off page, half a JSON document, a 504 and a timeout."""

    KINDS = ("429", "cut-off page", "half a document", "504", "timeout")

    def __init__(self, every, timeout_seconds):
        self.counts = Counter()
        self.answering = threading.Event()
        self.answering.set()
        self.on_next_news = None
        self._every, self._timeout, self._requests = every, timeout_seconds, 0

    def __call__(self, request, answer):
        if request.path.startswith("/hooks"):
            return None
        if request.path.endswith("/news") and (action := self.on_next_news):
            self.on_next_news = None
            action()
            return Answer(503)
        if not self.answering.is_set():
            self.counts["request to a hung vendor"] += 1
            self.answering.wait()
            return Answer(504)
        self._requests += 1
        if self._requests % self._every:
            return None
        kind = self.KINDS[self._requests // self._every % len(self.KINDS)]
        self.counts[kind] += 1
        if kind == "429":
            return Answer(
                429, {"message": "too many requests."}, {"x-ratelimit-reset": str(int(time.time()) + 1)}
            )
        if kind == "cut-off page":
            return answer._replace(cut_at=20)
        if kind == "half a document":
            body = json.dumps(answer.body).encode()
            return Answer(body=body[: len(body) // 2])
        if kind == "timeout":
            time.sleep(self._timeout + 0.5)
        return Answer(504)


@dataclass
class Replay:
    """`events` says what befalls the last forecast of some days: "hang", "kill in pull" or "kill in forecast"."""

    settings: Settings
    configuration: Configuration
    clock: SharedClock
    mishaps: Mishaps
    store: object
    times: Timetables
    events: dict
    replicas: list = field(default_factory=list)
    runs: list = field(default_factory=list)
    steps: int = 0

    def run(self, end):
        try:
            self.replicas += [self._replica(), self._replica()]
            timetables = planned_jobs(self.configuration, self.times)
            while self.clock() < end:
                self._befall(self.events.get(self.clock()))
                self._look()
                upcoming = min(each.next(self.clock()) for each in timetables.values())
                self.clock.set(upcoming if self._settled(timetables) else min(upcoming, self.clock() + TICK))
        finally:
            self.mishaps.answering.set()
            for replica in self.replicas:
                replica.kill()

    def _replica(self):
        return Replica(self.settings, self.configuration, self.clock)

    def _look(self):
        self.steps += 1
        # Each is first by turns, so that both do work.
        self.replicas.reverse()
        self._order("pull" if self.mishaps.answering.is_set() else "start pulling")
        self._order("the rest")

    def _order(self, order):
        for replica in self.replicas:
            replica.order(order)
        for replica in self.replicas:
            self.runs += replica.runs()

    def _befall(self, event):
        victim = self.replicas[0]
        if event == "hang":
            self.mishaps.answering.clear()
            held = self.mishaps.counts["request to a hung vendor"]
            self._order("start pulling")
            eventually(lambda: self.mishaps.counts["request to a hung vendor"] > held)
        elif event == "answer again":
            self.mishaps.answering.set()
            self._order("pull")
        elif event == "kill in pull":
            self.mishaps.on_next_news = victim.process.kill
            self._lose(victim, "pull")
        elif event == "kill in forecast":
            self._order("pull")
            self._lose(victim, "die in the forecast")

    def _lose(self, victim, order):
        victim.order(order)
        if victim.runs() is not None:
            raise RuntimeError("the replica that was to be killed lives on")
        victim.kill()
        self.mishaps.counts["killed replica"] += 1
        self.replicas[0] = self._replica()

    def _settled(self, timetables):
        with self.store.reading() as db:
            latest = {name: db.jobs.latest(name) for name in timetables}
        return all(
            run and run.due == timetables[name].last(self.clock()) and run.state in ("succeeded", "skipped")
            for name, run in latest.items()
        )


def replay(
    folder, first, last, database_url, model_name, *, news_minutes, fault_every, history_days
) -> Findings:
    """The database must be empty, and the stand-in's keys in the environment."""
    calendar = trading_calendar()
    days = calendar.days(first, last)
    clock = SharedClock(calendar.close(calendar.previous_day(first)) + timedelta(hours=1))
    stand_in = wire_of(folder, first, last, history_days)
    stand_in.clock, stand_in.fault = clock, Mishaps(fault_every, timeout_seconds=2)
    with listening(stand_in), open_store(database_url) as store, TemporaryDirectory() as scratch:
        model = resolve_model(store, model_name)
        register(store, model, activate=True)
        with store.writing() as db:
            import_files(db, "stocks", [folder / "stocks.csv"], ReadOptions(), silent)
        configuration = Configuration(
            # The vendor's limit is by the wall clock.
            sources=[
                {"kind": "alpaca", "url": stand_in.url, "timeout_seconds": 2, "requests_per_minute": 10**6}
            ],
            webhooks=[{"url": f"{stand_in.url}/hooks"}],
            schedule={"news_minutes": news_minutes},
        )
        times = Timetables(configuration, lambda: model.window)
        cutoffs = {day: calendar.cutoff(day, model.window) for day in days}
        hung, in_pull, in_forecast = (days[len(days) * quarter // 4] for quarter in (1, 2, 3))
        events = {
            times.forecast.last(cutoffs[hung]): "hang",
            cutoffs[hung]: "answer again",
            times.forecast.last(cutoffs[in_pull]): "kill in pull",
            times.forecast.last(cutoffs[in_forecast]): "kill in forecast",
        }
        settings = Settings(database_url=database_url, cache_dir=Path(scratch) / "cache")
        run = Replay(settings, configuration, clock, stand_in.fault, store, times, events)
        # Past the last close, by enough for its prices and for the stories that are delayed.
        run.run(calendar.close(last) + timedelta(hours=7))
        findings = check(store, stand_in, model, folder, days, run.runs, Path(scratch))
    findings.figures |= {"steps of the clock": run.steps, **stand_in.fault.counts}
    return findings


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("first", type=date.fromisoformat)
    parser.add_argument("last", type=date.fromisoformat)
    parser.add_argument("--database-url", required=True, help="an empty database")
    parser.add_argument("--model", default="current")
    options = parser.parse_args()
    # The replay's own configuration must not give way to the user's.
    for name in [name for name in os.environ if name.startswith("NEWSFACTOR_")]:
        del os.environ[name]
    os.environ.update(KEYS)
    began = time.monotonic()
    findings = replay(
        *(options.folder, options.first, options.last, options.database_url, options.model),
        news_minutes=60,
        fault_every=40,
        history_days=60,
    )
    for name, value in (findings.figures | {"seconds": round(time.monotonic() - began)}).items():
        print(f"{name}: {value:,}")
    print("\n".join(findings.faults) or "All checks hold.")
    raise SystemExit(bool(findings.faults))


if __name__ == "__main__":
    main()
