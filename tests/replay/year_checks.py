"""What must hold after a year's replay. The other side of each comparison is what was planted, or a backtest."""

import json
from collections import Counter
from datetime import timedelta
from itertools import groupby
from statistics import median

import numpy as np
import pandas as pd

from newsfactor.backtest.walk_forward import forecast_as_known
from newsfactor.dataset.loading import load_dataset
from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.models.registry import find_model
from tests.replay.checks import TOLERANCE, Findings
from tests.replay.planted_year import at
from tests.replay.work import MEASURES, ROWS, STEPS
from tests.stand_ins.vendors import KEYS

TOKEN = "s3cr3t0f7h3y3ar"
RETRY_AFTER = timedelta(minutes=10)
# A backtest gives prices on the basis of the newest day, so those are held to the planted ones instead.
_PRICES = {"predicted_close", "fair_open", "buy_below", "sell_above"}
_MONTH = 21
# The months differ a little in their stories and corporate actions.
_MOST_GROWTH = 1.05


def check_year(replay, path, bytes_before):
    findings, year = Findings(), replay.year
    with replay.store.reading() as db:
        forecasts = list(db.forecasts.last_on_time(year.days[0], year.days[-1]))
        findings.figures |= {"trading days": len(year.days), "on-time forecasts": len(forecasts)}
        findings.require([each.day for each in forecasts] == year.days, "a morning has no on-time forecast")
        _check_jobs(findings, replay, forecasts)
        _check_returns(findings, db, year)
        _check_mornings(findings, year, forecasts)
        _check_backtest(findings, db, year, forecasts)
        _check_stories(findings, db, year)
        _check_messages(findings, replay, forecasts)
        _check_problems(findings, replay)
        _check_secrets(findings, db, replay, path, forecasts)
    before_new_list, whole_list = len(year.stocks.drop(year.newcomer)), len(year.stocks)
    stocks = {day: before_new_list if day < year.on["new list"] else whole_list for day in year.days}
    check_work(findings, replay.work, stocks)
    growth = table_bytes(replay.store)
    growth.subtract(bytes_before)
    findings.figures["kB of growth"] = growth.total() // 1000
    findings.figures |= {f"  in {name}": size // 1000 for name, size in growth.most_common(8)}
    return findings


def table_bytes(store):
    """Each with its indexes."""
    query = "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) GROUP BY tbl_name"
    with store.reading() as db:
        return Counter(dict(db.connection.exec_driver_sql(query).all()))


def compared_months(days):
    """The days of the first month and of the last, or no months if those would overlap."""
    return (days[:_MONTH], days[-_MONTH:]) if len(days) >= 2 * _MONTH else ()


def check_work(findings, work, stocks):
    """A morning's work must not grow with the days stored.

    For each day, `work` has its counts, and `stocks` the number of stocks whose prices are stored.
    """
    months = compared_months(list(work))
    if not months:
        return
    for measure in MEASURES:
        # Most of what is read is prices, so a new stock rightly adds to it.
        is_per_stock = measure in (ROWS, STEPS)
        name = f"{measure} per stock" if is_per_stock else measure
        first, last = (
            round(median(work[day][measure] / (stocks[day] if is_per_stock else 1) for day in month))
            for month in months
        )
        findings.figures[f"a median morning's {name}, first month"] = first
        findings.figures[f"a median morning's {name}, last month"] = last
        findings.require(last <= first * _MOST_GROWTH, f"a morning's {name} grew from {first:,} to {last:,}")


def _check_jobs(findings, replay, forecasts):
    on = replay.year.on
    for now, run in replay.runs:
        is_planted = (run.job, now.date()) == ("news:feed", on["feed's error page"]) or run.started_at > now
        findings.require(run.state != "failed" or is_planted, f"{run.job} failed at {now}: {run.detail}")
    made = {
        run.finished_at.date()
        for _, run in replay.runs
        if (run.job, run.state) == ("forecast", "succeeded")
        and at(run.finished_at.date(), 9, 23) <= run.finished_at < at(run.finished_at.date(), 9, 25)
    }
    early_only = set(replay.year.days) - made
    findings.require(early_only == {on["sleep over the cutoff"]}, f"no last forecast on {sorted(early_only)}")
    for month, its in groupby(forecasts, lambda each: f"{each.day:%Y-%m}"):
        findings.require(
            month == f"{forecasts[0].day:%Y-%m}" or len({each.model_id for each in its}) > 1,
            f"the model was not adapted in {month}",
        )
    findings.require(replay.limit.refused, "nothing was throttled")
    findings.figures |= {
        "runs of jobs": len(replay.runs),
        "models that served": len({each.model_id for each in forecasts}),
        "requests": len(replay.year.wire.requests) + len(replay.year.feed.requests),
        "requests throttled": replay.limit.refused,
    }


def _check_returns(findings, db, year):
    def returns(opens, closes):
        return np.log(pd.concat([closes / closes.shift(), closes / opens], keys=["daily", "daytime"]))

    stored = db.prices(db.price_span()[0], year.days[-1])
    opens, closes = (
        each.rename(index=pd.Timestamp.date, columns={year.new_ticker: year.renamed})
        for each in (stored.opens, stored.closes)
    )
    planted = year.closes.loc[closes.index[0] : year.days[-1]].copy()
    planted.loc[year.on["takeover"] :, year.bought] = np.nan
    # A stock that joins the list gets a year of history.
    joined = trading_calendar().previous_day(year.on["new list"], 262)
    planted.loc[:joined, year.newcomer] = np.nan
    gaps = _gaps(returns(opens, closes), returns(year.opens.loc[planted.index], planted))
    wrong = gaps.stack()[lambda each: each > TOLERANCE]
    findings.require(wrong.empty, f"stored returns differ from the planted ones:\n{wrong}")
    findings.figures["returns stored"] = int(closes.count().sum() - closes.shape[1])
    findings.figures["largest difference from a planted return"] = gaps.max(axis=None)


def _gaps(ours, theirs):
    """Infinite where only one has a value."""
    ours, theirs = ours.astype(float).align(theirs.astype(float))
    return (ours - theirs).abs().fillna(0).mask(ours.isna() != theirs.isna(), np.inf)


def _rows(year, forecast):
    """Under each company's first ticker."""
    rows = pd.DataFrame(forecast.content["predictions"]).set_index("ticker")
    return rows.rename({year.new_ticker: year.renamed})


def _check_mornings(findings, year, forecasts):
    """Each stock is forecast while it is listed, from the planted close, quote and earnings date."""
    on, calendar, quoted = year.on, trading_calendar(), 0
    reports = {}
    for symbol, day, when in year.wire.earnings:
        ticker = year.renamed if symbol == year.new_ticker else symbol
        answered = calendar.next_day(day) if when == "post-market" else day
        reports[ticker, calendar.previous_day(answered)], reports[ticker, answered] = "tonight", "overnight"
    for forecast in forecasts:
        day, rows = forecast.day, _rows(year, forecast)
        rows = rows[["not_listed" not in flags for flags in rows["flags"]]]
        absent = {year.bought: day >= on["takeover"], year.newcomer: day < on["new list"]}
        wrong = set(rows.index) ^ {ticker for ticker in year.stocks.index if not absent.get(ticker)}
        findings.require(not wrong, f"{day}: {sorted(wrong)} are wrongly on or off the list")
        for row in rows.drop(wrong, errors="ignore").itertuples():
            key = row.Index, day
            close, move = year.previous_close(*key), year.moves.get(key, np.nan)
            if key == (year.other_parent, on["spin-off of unknown worth"]):
                close = move = np.nan
            served_close = np.array(row.predicted_close, float) / np.exp(row.log_return)
            served_move = np.array(row.pre_market_move, float)
            holds = {
                "previous close": np.isclose(served_close, close, equal_nan=True),
                # The early forecast has earlier quotes.
                "quote": np.isclose(served_move, move, equal_nan=True) or day == on["sleep over the cutoff"],
                "flag": ("split_or_dividend" in row.flags) == (key in year.factors),
                "earnings date": (None if pd.isna(row.earnings) else row.earnings) == reports.get(key),
            }
            for what, is_right in holds.items():
                findings.require(is_right, f"{day}: {row.Index} was served with a wrong {what}")
            quoted += not np.isnan(served_move)
    findings.figures["quotes served"] = quoted
    findings.figures["earnings dates served"] = sum(day in year.days for _, day in reports)


def _check_backtest(findings, db, year, forecasts):
    """Each model is tested on the days that it served, from what is stored at the end."""
    largest = 0.0
    for model_id, its in groupby(forecasts, lambda each: each.model_id):
        served, model = list(its), find_model(db, model_id).following(db.ticker_history())
        first, last = served[0].day, served[-1].day
        tested = forecast_as_known(model, load_dataset(db, first, last), first, last)
        numbers = tested.table().select_dtypes("number").drop(columns=list(_PRICES))
        for forecast in served:
            rows, day = _rows(year, forecast), pd.Timestamp(forecast.day)
            rows = rows[["not_listed" not in flags for flags in rows["flags"]]]
            again = numbers.loc[day].rename({year.new_ticker: year.renamed})
            gaps = _gaps(rows[list(numbers)], again).stack()
            message = f"{forecast.day}: the backtest differs by {gaps.max():.2g} in {gaps.idxmax()}"
            findings.require(gaps.max() <= TOLERANCE, message)
            largest = max(largest, gaps.max())
    findings.figures["largest difference from a backtest"] = largest


def _check_stories(findings, db, year):
    stored = {article.url: article for article in db.news.each()}
    words = Counter((article.title, article.text) for article in db.news.each())
    sent = [story for story in year.wire.stories if story.as_of(at(year.days[-1], 17))]
    lost = [story.url for story in sent if story.url not in stored]
    doubled = words.total() - len(words)
    findings.require(not lost and not doubled, f"{doubled} stories are doubled, and these lost: {lost[:5]}")
    for story, day, counts_from in (
        (year.late_story, year.on["late story"], at(year.on["late story"], 11, 15)),
        (year.midnight_story, year.on["midnight story"], year.midnight_story.versions[0].at),
    ):
        article = stored.get(story.url)
        is_placed = article and (article.session, article.published) == (day, counts_from)
        findings.require(is_placed, f"a story that counts from {counts_from} is stored as {article}")
    findings.figures["stories"] = len(sent)


def _check_messages(findings, replay, forecasts):
    on, days = replay.year.on, replay.year.days
    # A clock that is ahead cannot be told from downtime, so that run's alarms are to be expected.
    received = [each for each in replay.received if each.at != at(on["clock ahead"], 6, 30)]
    briefs = [
        (each.at.date(), json.loads(each.body)["message"]) for each in received if "person" in each.path
    ]
    findings.require([day for day, _ in briefs] == days, "a morning did not send exactly one brief")
    for day, text in briefs:
        heading = text.splitlines()[0]
        findings.require(f"{day.day} {day:%B}" in heading or str(day) in heading, f"{day} sent {heading}")

    hooks = [each for each in received if "bot" in each.path]
    refusals = [each.status for each in hooks if each.status >= 400]
    findings.require(refusals == [429, 410], f"a receiver was tried when it had asked not to be: {refusals}")
    events = [json.loads(each.body) for each in hooks if each.status < 400]
    told = Counter(
        (each["data"]["date"], each["data"].get("revision")) for each in events if "date" in each["data"]
    )
    for forecast in forecasts:
        times = told[str(forecast.day), forecast.revision]
        is_disabled = on["webhook gone"] <= forecast.day < on["webhook enabled"]
        findings.require(times == (not is_disabled), f"{forecast.day} was announced {times} times")
    alarms = [each["data"].get("job", each["type"]) for each in events if each["type"] != "forecast.created"]
    findings.require(alarms == ["news:feed", "schedule", "forecast"], f"the alarms were {alarms}")
    findings.figures |= {"briefs sent": len(briefs), "webhooks delivered": len(events)}


def _check_problems(findings, replay):
    """Each is there from its first morning until it is dealt with, and no other ever is."""
    year, on, day = replay.year, replay.year.on, timedelta(days=1)
    dismissed = on["notices dismissed"]
    spans = {
        f"action of {year.misreported} was set aside": (on["action with no date"], dismissed),
        f"{year.bought} has been bought": (on["takeover"], dismissed),
        "is taken for another company": (on["ticker reused"] + day, dismissed),
        "answered 410": (on["webhook gone"], on["webhook enabled"]),
        "source feed failed": (on["feed's error page"], on["feed's error page"] + day),
        "clock was set back": (on["clock ahead"], on["clock ahead"] + 3 * day),
        "last forecast": (on["sleep over the cutoff"], on["sleep over the cutoff"] + day),
    }
    for morning, problems in replay.problems.items():
        expected = [words for words, (first, end) in spans.items() if first <= morning < end]
        shown = [next((words for words in spans if words in each), each) for each in problems]
        findings.require(sorted(shown) == sorted(expected), f"{morning}: problems {shown}, not {expected}")


def _check_secrets(findings, db, replay, path, forecasts):
    """Forecasts are compressed in the file, so they are searched as they are read."""
    revisions = (db.forecasts.find(each.day, 1 + n) for each in forecasts for n in range(each.revision))
    places = {
        "the database": b"".join(each.read_bytes() for each in path.parent.glob(f"{path.name}*")),
        "a forecast": repr([each.content["warnings"] for each in revisions]).encode(),
        "the status": repr(replay.problems).encode(),
        "a message": b"".join(each.body for each in replay.received),
    }
    for place, content in places.items():
        findings.require(
            not any(secret.encode() in content for secret in (TOKEN, *KEYS.values())),
            f"{place} holds a token",
        )
