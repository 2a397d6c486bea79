"""What must hold after a replay. The other side of each comparison is made by `import`, in a database of its own."""

import json
import math
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta

import pandas as pd

from newsfactor.market.calendar import trading_calendar
from newsfactor.market.records import CorporateAction
from newsfactor.messages import silent
from newsfactor.model.forecaster import Forecaster
from newsfactor.operations.data.kinds import import_files
from newsfactor.operations.forecasts.publishing import Morning, preview_forecast
from newsfactor.operations.pulls.prices import HISTORY_DAYS
from newsfactor.readers.options import ReadOptions
from newsfactor.store.store import open_store

TOLERANCE = 1e-9


@dataclass
class Findings:
    figures: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    warnings: dict = field(default_factory=dict)

    def require(self, holds, fault):
        if not holds:
            self.faults.append(fault)


class Offline:
    """A database that is given, as files, what the vendor had sent by some time."""

    def __init__(self, store, stand_in, folder, first_day, scratch):
        self.store, self._stand_in, self._scratch = store, stand_in, scratch
        self._stories = {story.id: story for story in stand_in.stories}
        self._waiting = sorted(stand_in.arrived.items(), key=lambda item: (item[1], item[0][1].at))
        self._words_had = set()
        calendar = trading_calendar()
        self._first_priced = calendar.previous_day(first_day, HISTORY_DAYS + 1)
        self._priced_until = date.min
        self._import("stocks", folder / "stocks.csv", stand_in.clock())

    def add_news(self, now):
        records = []
        while self._waiting and self._waiting[0][1] <= now:
            (number, version), _ = self._waiting.pop(0)
            # A story that comes again unchanged is one story.
            if (number, version.headline) not in self._words_had:
                self._words_had.add((number, version.headline))
                records.append(self._stories[number].for_alpaca(version))
        if records:
            (self._scratch / "news.json").write_text(json.dumps({"news": records}))
            self._import("news", self._scratch / "news.json", now)

    def add_prices(self, day, now):
        """For the morning of `day`. A stock that has split is given whole, adjusted."""
        last, rows = trading_calendar().previous_day(day), []
        ((split, ex_date, ratio),) = self._stand_in.splits
        with self.store.reading() as db:
            listed = {stock.ticker for stock in db.stocks()}
        for symbol, bars in self._stand_in.bars.items():
            for each, (opening, close) in bars.items() if symbol.replace(".", "-") in listed else ():
                scale = ratio if symbol == split and each < ex_date <= last else 1
                if self._first_priced <= each <= last and (each > self._priced_until or symbol == split):
                    rows.append((each, symbol, opening / scale, close / scale))
        pd.DataFrame(rows, columns=["date", "ticker", "open", "close"]).to_csv(
            self._scratch / "p.csv", index=False
        )
        self._import("prices", self._scratch / "p.csv", now)
        self._priced_until = last
        if day == ex_date:
            with self.store.writing() as db:
                db.bars.put_actions([CorporateAction(split.replace(".", "-"), ex_date, "split", ratio)])

    def _import(self, kind, path, now):
        with self.store.writing() as db:
            import_files(db, kind, [path], ReadOptions(now=now), silent)


def check(store, stand_in, model, folder, days, runs, scratch):
    findings = Findings()
    with store.reading() as live, open_store(f"sqlite:///{scratch}/offline.db") as other:
        offline = Offline(other, stand_in, folder, days[0], scratch)
        forecasts = list(live.forecasts.last_on_time(days[0], days[-1]))
        findings.figures |= {"trading days": len(days), "on-time forecasts": len(forecasts)}
        findings.require([each.day for each in forecasts] == days, "a morning has no on-time forecast")
        _check_runs(findings, runs, forecasts)
        _check_forecasts(findings, forecasts, runs, offline, Forecaster(model))
        _check_stories(findings, live, offline, stand_in)
        _check_webhooks(findings, live, stand_in, days)
    return findings


def _last_run(runs, forecast):
    """The run that made it, or found that nothing had changed since."""
    made = [run for run in runs if run.job == "forecast" and run.state == "succeeded"]
    return max((run for run in made if run.finished_at < forecast.cutoff), key=lambda run: run.finished_at)


def _check_runs(findings, runs, forecasts):
    # A forecast that went without a pull is made again, by the same process, when that has come.
    repeated = {
        (run.job, run.due, run.owner) for run in runs if run.job == "forecast" and run.state != "failed"
    }
    done = Counter((run.job, run.due) for run in runs if run.state != "failed" and run.job != "forecast")
    done.update((job, due) for job, due, _ in repeated)
    findings.require(max(done.values()) == 1, f"a job was done twice: {done.most_common(1)}")
    margins = [(each.cutoff - _last_run(runs, each).finished_at).total_seconds() for each in forecasts]
    findings.require(max(margins) <= 120, "a morning had its early forecast only")
    findings.figures |= {
        "runs of jobs": len(runs),
        "runs that failed": sum(run.state == "failed" for run in runs),
        "runs taken over or tried again": sum(run.attempts > 1 for run in runs),
        "processes that ran jobs": len({run.owner for run in runs}),
        "fewest seconds before a cutoff": min(margins),
    }


def _check_forecasts(findings, forecasts, runs, offline, forecaster):
    largest = 0.0
    for forecast in forecasts:
        now = _last_run(runs, forecast).finished_at
        offline.add_news(now)
        offline.add_prices(forecast.day, now)
        with offline.store.reading() as db:
            expected = preview_forecast(db, forecaster, Morning(forecast.day), lambda now=now: now).content
        used = forecast.content["articles"]["used"], expected["articles"]["used"]
        findings.require(used[0] == used[1], f"{forecast.day} used {used[0]} articles, and offline {used[1]}")
        rows = zip(forecast.content["predictions"], expected["predictions"], strict=True)
        gap = max(_gap(ours[name], theirs[name]) for ours, theirs in rows for name in ours)
        findings.require(gap <= TOLERANCE, f"{forecast.day} differs from the offline forecast by {gap:.2g}")
        findings.warnings[forecast.day] = {warning["code"] for warning in forecast.content["warnings"]}
        largest = max(largest, gap)
    findings.figures["largest difference from offline"] = largest
    findings.figures["mornings warned of a failed source"] = sum(
        "source_failed" in codes for codes in findings.warnings.values()
    )


def _gap(ours, theirs):
    if isinstance(ours, float) and isinstance(theirs, float):
        return abs(ours - theirs) / max(abs(theirs), 1)
    return 0.0 if ours == theirs else math.inf


def _check_stories(findings, live, offline, stand_in):
    now = stand_in.clock()
    offline.add_news(now)
    sent = {number for number, _ in stand_in.arrived}
    # The clock has moved on from the last pull by one interval at most.
    pulled = now - timedelta(hours=4)
    never_asked_for = [story for story in stand_in.stories if story.as_of(pulled) and story.id not in sent]
    with offline.store.reading() as db:
        expected, stored = (
            Counter((a.url, a.title, a.text) for a in each.news.each()) for each in (db, live)
        )
    lost = len(never_asked_for) + len(expected.keys() - stored.keys())
    doubled = stored.total() - len(stored.keys() & expected.keys())
    findings.require(not lost and not doubled, f"{lost} stories are lost, and {doubled} doubled")
    findings.figures |= {
        "stories": len(sent),
        "stories sent in several versions": len(stand_in.arrived) - len(sent),
        "articles that count": stored.total(),
        "lost": lost,
        "doubled": doubled,
        "requests": len(stand_in.requests),
    }


def _check_webhooks(findings, live, stand_in, days):
    events = [json.loads(request.body) for request in stand_in.asked("/hooks")]
    told = [
        (each["data"]["date"], each["data"]["revision"])
        for each in events
        if each["type"] == "forecast.created"
    ]
    newest = filter(None, map(live.forecasts.find, days))
    stored = [(str(each.day), revision) for each in newest for revision in range(1, each.revision + 1)]
    findings.require(sorted(told) == stored, "the forecasts were not each announced once")
    findings.require(
        all(each["type"] != "morning.missed" for each in events), "a morning was reported as missed"
    )
    findings.figures["forecasts announced"] = len(told)
