"""Replays a synthetic year through the stand-ins, with a year's faults planted, and checks what was served.

    python -m tests.replay.year

One schedule runs in this process, on SQLite, and is called five times a day by a clock that jumps.
"""

import argparse
import logging
import os
import sys
import time
from contextlib import contextmanager, nullcontext
from datetime import date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pytest

from newsfactor.automation import retraining
from newsfactor.automation.duties import open_duties
from newsfactor.automation.status import automation_status
from newsfactor.market.calendar import trading_calendar
from newsfactor.messages import silent
from newsfactor.operations.data.kinds import Selection, import_files, remove
from newsfactor.operations.models.adapting import adapt_current
from newsfactor.operations.status.notices import dismiss
from newsfactor.readers.options import ReadOptions
from newsfactor.settings import Configuration, Settings, fingerprint
from newsfactor.store.store import open_store
from newsfactor.synthetic import write_market
from newsfactor.vendors.source import SourceError
from tests.replay.planted_year import FEWEST_DAYS, FEWEST_STOCKS, PRICE_HISTORY_DAYS, PlantedYear, at
from tests.replay.work import counting_work
from tests.replay.year_checks import RETRY_AFTER, TOKEN, check_year, compared_months, table_bytes
from tests.stand_ins.rate_limit import RateLimit
from tests.stand_ins.vendors import KEYS, Answer, listening
from tests.stand_ins.yahoo import Yahoo
from tests.wire import pulled

# Thirteen quarters up to the end of 2024: that year, and the prices that its first morning looks back on.
_MARKET_DAYS = 819
_ALPACA_A_MINUTE, _FREE_MASSIVE_A_MINUTE = 200, 5


class Received(NamedTuple):
    """A message that reached a receiver, with its answer's status."""

    at: datetime
    path: str
    body: bytes
    status: int


class YearReplay:
    """The vendors keep the true time. The service's clock is off by `clock_error`, and its waits move both."""

    def __init__(self, year, store, folder, monkeypatch):
        self.year, self.store, self._folder = year, store, folder
        self.received, self.runs, self.problems, self.work = [], [], {}, {}
        self.limit, self.clock_error = RateLimit(monkeypatch, _ALPACA_A_MINUTE), timedelta()
        self._yahoo = Yahoo(year.wire)
        monkeypatch.setitem(sys.modules, "yfinance", self._yahoo)
        self._began = at(trading_calendar().previous_day(year.days[0]), 16, 30)
        year.wire.clock = year.feed.clock = self.true_time
        year.wire.fault, year.feed.fault = self._wire_fault, self._feed_fault
        url = year.wire.url
        self.configuration = Configuration(
            sources=[
                {"kind": "alpaca", "url": url},
                {"kind": "alphavantage", "url": url},
                {"kind": "feed", "name": "feed", "url": f"{year.feed.url}/feed.xml?token={TOKEN}"},
            ],
            webhooks=[{"url": f"{url}/hooks/bot/{TOKEN}"}],
            notifications=[f"{url.replace('http', 'json')}/hooks/person/{TOKEN}"],
            watchlist=[year.renamed, year.bought],
            schedule={"adapt": True, "brief_time": "08:25"},
            retraining={"enabled": False},
        )

    def true_time(self):
        return self._began + timedelta(seconds=self.limit.seconds)

    def clock(self):
        return self.true_time() + self.clock_error

    def set_up(self):
        """As `init` does, but with the history pulled in pieces: from two vendors, out of order, across a split."""
        year, calendar = self.year, trading_calendar()
        self._import_list(year.stocks.drop(year.newcomer))
        past = calendar.days(calendar.previous_day(year.days[0], PRICE_HISTORY_DAYS + 1), self._began.date())
        self._pull_from_throttled_yahoo(past[0], past[89])
        for piece in (past[180:], past[90:180]):
            pulled(self.store, year.wire, "alpaca", "prices", piece[0], piece[-1])
        pulled(self.store, year.wire, "alpaca", "news")
        adapt_current(self.store, silent)

    def live(self, duties, day):
        """From the evening before to the late morning."""
        eve, today = trading_calendar().previous_day(day), self._events(day)
        self._wait_until(at(eve, 16, 45))
        self._act_as_the_user(day, today)
        self.limit.requests_per_minute = self._tight_limit() if "throttled" in today else _ALPACA_A_MINUTE
        morning = [at(day, 6, 30), at(day, 8, 25), at(day, 9, 23), at(day, 9, 26)]
        if "sleep all night" in today:
            morning[:3] = [at(day, 9, 24)]
        else:
            self._look(duties, at(eve, 17))
        if "sleep over the cutoff" in today:
            morning.remove(at(day, 9, 23))
        if "webhook busy" in today:
            morning.insert(2, at(day, 8, 27))
        if "late story" in today:
            morning.append(at(day, 11, 15))
        if "clock ahead" in today:
            self.clock_error = timedelta(days=30)
            self._look(duties, morning.pop(0))
            self.clock_error = timedelta()
        # Counting is slow, so it is done only where it is needed.
        is_compared = any(day in month for month in compared_months(self.year.days))
        with counting_work() if is_compared else nullcontext() as self.work[day]:
            for instant in morning:
                self._look(duties, instant)
        with self.store.reading() as db:
            self.problems[day] = automation_status(db, self.configuration, self.clock()).problems

    def end(self, duties):
        self._look(duties, at(self.year.days[-1], 17))

    def _pull_from_throttled_yahoo(self, first, last):
        """Each try is allowed two thirds of the stocks, so the second must go on where the first stopped."""
        allowance = len(self.year.stocks) * 2 // 3
        self._yahoo.allowance = allowance
        with pytest.raises(SourceError):
            pulled(self.store, self.year.wire, "yfinance", "prices", first, last)
        self._yahoo.allowance = allowance
        pulled(self.store, self.year.wire, "yfinance", "prices", first, last)

    def _tight_limit(self):
        """About the requests of one pull of news and quotes. Here jobs take turns, so a forecast waits for both."""
        year = self.year
        return 3 + len(year.wire.stories) // len(year.days) // 50 + len(year.stocks) // 100

    def _events(self, day):
        return {event for event, its_day in self.year.on.items() if its_day == day}

    def _wait_until(self, instant):
        self.limit.sleep(max((instant - self.true_time()).total_seconds(), 0))

    def _look(self, duties, instant):
        """Until no job has more to do, since one may have waited for another."""
        self._wait_until(instant)
        while runs := list(filter(None, map(duties.attend, duties.jobs))):
            self.runs += [(self.true_time(), run) for run in runs]
        for errand in duties.errands:
            errand()

    def _act_as_the_user(self, day, today):
        year = self.year
        if "week removed" in today:
            # The week of a split, which is then pulled from Massive on its free plan.
            ex_date = year.on["split before a rename"]
            first, last = trading_calendar().previous_day(ex_date, 3), trading_calendar().next_day(ex_date)
            with self.store.writing() as db:
                remove(db, Selection("prices", first, last))
            self.limit.requests_per_minute = _FREE_MASSIVE_A_MINUTE
            pulled(self.store, year.wire, "massive", "prices", first, last)
        if "new list" in today:
            self._import_list(year.stocks)
        if "action with no date" in today:
            terms = {"symbol": year.misreported, "rate": 1, "process_date": str(day)}
            year.wire.records.append(("cash_dividend", terms))
        with self.store.writing() as db:
            if "webhook enabled" in today:
                db.outbox.enable(fingerprint(self.configuration.webhooks[0].url))
            if "notices dismissed" in today:
                dismiss(db, [])

    def _import_list(self, stocks):
        stocks.to_csv(self._folder / "list.csv")
        with self.store.writing() as db:
            import_files(db, "stocks", [self._folder / "list.csv"], ReadOptions(now=self.clock()), silent)

    def _wire_fault(self, request, answer):
        if not request.path.startswith("/hooks"):
            return self.limit(request, answer)
        now, on = self.true_time(), self.year.on
        if request.path.startswith("/hooks/bot"):
            if at(on["webhook busy"], 8, 25) <= now < at(on["webhook busy"], 8, 25) + RETRY_AFTER:
                answer = Answer(429, headers={"Retry-After": str(RETRY_AFTER.seconds)})
            elif now.date() == on["webhook gone"]:
                answer = Answer(410)
        self.received.append(Received(now, request.path, request.body, answer.status))
        return answer

    def _feed_fault(self, request, answer):
        now, day = self.true_time(), self.year.on["feed's error page"]
        words = f"Cannot serve {request.path}?token={request.query['token']}"
        if at(day, 6) <= now < at(day, 9):
            return Answer(body=f"<html><body>{words}</body></html>".encode())
        return Answer(403, {"message": words}) if at(day, 9) <= now < at(day, 12) else None


@contextmanager
def _isolated(store):
    """With the stand-ins' keys, none of the user's settings, and adapting done in this process."""
    with pytest.MonkeyPatch.context() as monkeypatch:
        for name in [name for name in os.environ if name.startswith("NEWSFACTOR_")]:
            monkeypatch.delenv(name)
        for name, key in KEYS.items():
            monkeypatch.setenv(name, key)
        monkeypatch.setattr(retraining, "in_background", lambda task, _, given, *__: task(store, *given))
        yield monkeypatch


def replay_year(folder, first, last, *, stocks, stories, news_history_days):
    """`folder` must be empty."""
    write_market(folder, stocks=stocks, days=_MARKET_DAYS, articles_per_day=stories)
    year, path = PlantedYear(folder, first, last, news_history_days), folder / "year.db"
    settings = Settings(database_url=f"sqlite:///{path}", cache_dir=folder / "cache")
    with (
        listening(year.wire),
        listening(year.feed),
        open_store(settings.database_url) as store,
        _isolated(store) as monkeypatch,
    ):
        replay = YearReplay(year, store, folder, monkeypatch)
        replay.set_up()
        before = table_bytes(store)
        with open_duties(settings, replay.configuration, replay.clock) as duties:
            for day in year.days:
                replay.live(duties, day)
            replay.end(duties)
        return check_year(replay, path, before)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--first", type=date.fromisoformat, default=date(2024, 1, 2), help="a day of 2024")
    parser.add_argument("--stocks", type=int, default=FEWEST_STOCKS)
    parser.add_argument("--stories", type=int, default=25, help="a day")
    parser.add_argument("--history-days", type=int, default=62, help="of news, before the first day")
    options, last = parser.parse_args(), date(2024, 12, 31)
    if options.stocks < FEWEST_STOCKS or len(trading_calendar().days(options.first, last)) < FEWEST_DAYS:
        parser.error(f"the faults need {FEWEST_STOCKS} stocks and {FEWEST_DAYS} trading days")
    # The planted faults would fill the screen, and any other is among the findings.
    logging.getLogger().addHandler(logging.NullHandler())
    with TemporaryDirectory() as folder:
        sizes = {
            "stocks": options.stocks,
            "stories": options.stories,
            "news_history_days": options.history_days,
        }
        findings = replay_year(Path(folder), options.first, last, **sizes)
    print("SYNTHETIC data")
    for name, value in (findings.figures | {"seconds of CPU time": round(time.process_time())}).items():
        print(f"{name}: {value:,}")
    print("\n".join(findings.faults) or "All checks hold.")
    raise SystemExit(bool(findings.faults))


if __name__ == "__main__":
    main()
