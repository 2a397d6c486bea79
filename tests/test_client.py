import os
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime

import httpx
import numpy as np
import pandas as pd
import pytest

from newsfactor import client as client_module
from newsfactor.client import Client, ClientError, RequestRefused, ServiceUnavailable
from tests.live import listening
from tests.service import (
    FIRST_MEMBERS,
    FRIDAY,
    MONDAY,
    NEW_MEMBERS,
    Clock,
    activated,
    at,
    morning,
    store_revision,
)


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture(scope="module")
def articles(market):
    return morning(market, MONDAY)


@pytest.fixture
def url(clock, model_file, isolated_settings):
    activated(os.environ["NEWSFACTOR_DATABASE_URL"], model_file)
    with listening(clock, read_keys="reader", write_keys="writer") as address:
        yield address


@pytest.fixture
def client(url):
    with Client(url, "writer\n") as client:
        yield client


class Watched(httpx.HTTPTransport):
    """Tells when a request has gone out, and loses the first `lost` answers after the service has acted."""

    def __init__(self, lost=0):
        super().__init__()
        self.lost, self.asked = lost, threading.Event()

    def handle_request(self, request):
        self.asked.set()
        response = super().handle_request(request)
        if self.lost:
            self.lost -= 1
            response.close()
            raise httpx.ReadError("connection reset")
        return response


def test_a_morning_goes_in_as_a_frame_and_comes_back_as_one(client, articles):
    frame = pd.DataFrame(articles).assign(
        published=lambda rows: pd.to_datetime(rows["published"]), url=np.nan
    )
    trial = client.post_morning(MONDAY, articles, dry_run=True)
    posted = client.post_morning(pd.Timestamp(MONDAY), frame.set_index("published"))
    assert (trial.revision, posted.revision, posted.date, posted.late) == (None, 1, MONDAY, False)
    assert posted.articles["added"] == len(articles) and posted.cutoff == at(MONDAY, 9, 25)
    assert "synthetic_model" in posted.warnings
    assert posted.predictions["predicted_close"].dtype == float and len(posted.predictions) == 40
    pd.testing.assert_frame_equal(trial.predictions, posted.predictions)
    pd.testing.assert_frame_equal(
        client.forecast(tickers="syn02").predictions, posted.predictions.loc[["SYN02"]]
    )

    prices = pd.DataFrame(
        {"date": [FRIDAY], "ticker": ["SYN02"], "open": [np.nan], "close": [np.float32(50)]}
    )
    assert client.post_prices(prices)["added"] == 1
    later = client.post_morning(MONDAY, "One lone text").predictions.loc["SYN02"]
    assert later["predicted_close"] == pytest.approx(50 * np.exp(later["log_return"]), rel=1e-4)
    assert client.explain(posted, "SYN02")["log_return"] == posted.predictions.at["SYN02", "log_return"]
    assert client.performance()["days"] == 0


def test_a_post_whose_answer_is_lost_is_repeated_and_counts_once(url, articles):
    with Client(url, "writer", transport=Watched(lost=2)) as client:
        forecast = client.post_morning(MONDAY, iter(articles))
    assert (forecast.revision, forecast.articles["used"]) == (1, len(articles))


def test_waiting_keeps_the_awaited_revision_if_a_replica_of_an_earlier_release_lags(url, client, articles):
    class Lagging(httpx.HTTPTransport):
        def handle_request(self, request):
            if "revision" not in request.url.params:
                request.url = request.url.copy_add_param("revision", 1)
            return super().handle_request(request)

    client.post_morning(MONDAY, articles[:10])
    client.post_morning(MONDAY, articles)
    with Client(url, "reader", transport=Lagging()) as reader:
        assert reader.wait_for_forecast(MONDAY, timeout=60, after_revision=1).revision == 2


def test_waiting_gives_that_days_newest_revision_and_no_other(url, client, articles):
    client.post_morning(FRIDAY, ["An earlier morning"])
    with pytest.raises(TimeoutError, match="2024-09-09"):
        client.wait_for_forecast(MONDAY, timeout=0.3)
    client.post_morning(MONDAY, articles[:10])
    transport = Watched(lost=1)
    with Client(url, "reader", transport=transport) as reader, ThreadPoolExecutor() as pool:
        waiting = pool.submit(reader.wait_for_forecast, MONDAY, timeout=60, after_revision=1)
        assert transport.asked.wait(60)
        client.post_morning(MONDAY, articles)
        assert waiting.result().revision == 2
        assert reader.wait_for_forecast(MONDAY, timeout=0).revision == 2


def test_refusals_name_their_cause_and_are_not_waited_out(url, client):
    with pytest.raises(RequestRefused, match="next trading day is 2024-09-09") as refused:
        client.wait_for_forecast(date(2024, 9, 7), timeout=600)
    assert refused.value.field == "date"
    with Client(url, "reader") as reader, pytest.raises(RequestRefused, match="403: this is a read key"):
        reader.post_morning(MONDAY, ["Some news"])
    with pytest.raises(ValueError, match="tickers is empty"):
        client.forecast(tickers=[])


class FakeTime:
    def __init__(self):
        self.now, self.pauses = 0.0, []

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.pauses.append(seconds)
        self.now += seconds


def answering(*responses, **options):
    queue = list(responses)
    transport = httpx.MockTransport(lambda _: queue.pop(0) if len(queue) > 1 else queue[0])
    return Client(transport=transport, **options)


def test_retries_honour_retry_after_and_end_on_time(monkeypatch):
    monkeypatch.setattr(client_module, "time", time := FakeTime())
    busy = httpx.Response(503, headers={"Retry-After": "3"}, json={"detail": "the database is away"})
    assert answering(
        busy, httpx.Response(502, text="<html>"), httpx.Response(200, json={"days": 1})
    ).performance()
    assert 3 < time.pauses[0] <= 3.25 and time.pauses[1] <= 0.5

    time.now = 0.0
    with pytest.raises(ServiceUnavailable, match="the database is away"):
        answering(busy, retry_for=20).performance()
    assert time.now == pytest.approx(20)
    with pytest.raises(TimeoutError, match="the database is away"):
        answering(busy, retry_for=1).wait_for_forecast(MONDAY, timeout=300)
    assert time.now == pytest.approx(320)


def test_another_kind_of_server_is_a_clear_error():
    with pytest.raises(ClientError, match="did not answer as a newsfactor service"):
        answering(httpx.Response(200, text="<html>")).forecast()
    with pytest.raises(ValueError, match="http://"):
        Client("localhost:8000")


@pytest.mark.parametrize(
    "then", ["Mon, 09 Sep 2024 13:00:07 GMT", "Monday, 09-Sep-24 13:00:07 GMT", "Mon Sep  9 13:00:07 2024"]
)
def test_retry_after_may_be_a_date(monkeypatch, then):
    monkeypatch.setattr(client_module, "time", time := FakeTime())
    soon = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    headers = [{"Retry-After": then, "Date": "Mon, 09 Sep 2024 13:00:00 GMT"}]
    headers += [{"Retry-After": asked} for asked in (then, "soon", soon)]
    busy = [httpx.Response(429, headers=each) for each in headers]
    assert answering(*busy, httpx.Response(200, json={"days": 1}), retry_for=7200).performance()
    assert 7 < time.pauses[0] <= 7.25 and max(time.pauses[1:3]) <= 1 and 3000 < time.pauses[3] <= 3602


def test_each_retry_of_a_wait_asks_only_for_the_time_that_is_left(monkeypatch):
    monkeypatch.setattr(client_module, "time", time := FakeTime())
    waits = []

    def restarting(request):
        waits.append(float(request.url.params["wait"]))
        if len(waits) == 1:
            time.now += 10
            raise httpx.ReadError("connection reset")
        time.now += waits[-1]
        return httpx.Response(404, json={"detail": "there is no revision 1", "field": "revision"})

    with pytest.raises(TimeoutError):
        Client(transport=httpx.MockTransport(restarting)).wait_for_forecast(MONDAY, timeout=20)
    assert waits[0] == 20 and waits[1] < 10 and time.now == pytest.approx(20, abs=0.01)


def test_the_deadline_holds_though_the_service_never_ends_its_answer():
    release, answered = threading.Event(), []

    def hanging(_):
        answered.append(release.wait(120))
        return httpx.Response(503)

    with pytest.raises(TimeoutError, match="before the deadline"):
        Client(transport=httpx.MockTransport(hanging)).wait_for_forecast(MONDAY, timeout=0.05)
    assert not answered
    release.set()


def test_tags_lists_and_skipped_tickers(client, monkeypatch):
    tags = [["syn01", "SYN02"], np.array(["SYN03"]), {"SYN04"}, None]
    times = [at(MONDAY, 7, minute) for minute in range(4)]
    frame = pd.DataFrame(
        {"title": list("abcd"), "published": times, "tickers": tags, "updated": [*times[:3], None]}
    )
    client.post_morning(MONDAY, frame)
    monkeypatch.setattr(client_module, "_PAGE_SIZE", 3)
    assert [each["tickers"] for each in client.articles(MONDAY)] == [
        ["SYN01", "SYN02"],
        ["SYN03"],
        ["SYN04"],
        [],
    ]
    assert (client.days(), client.days(last=FRIDAY)) == ([MONDAY], [])

    some = client.wait_for_forecast(MONDAY, timeout=60, tickers=["NOPE", "SYN02"], missing="skip")
    assert list(some.predictions.index) == ["SYN02"] and "NOPE" in some.warnings["unknown_tickers"]
    none = client.forecast(tickers=["NOPE"], missing="skip").predictions
    assert none.empty and none.dtypes.equals(some.predictions.dtypes)
    prices = [{"date": FRIDAY, "ticker": "SYN02", "close": 50}]
    assert [client.post_prices(prices, dry_run=dry)["added"] for dry in (True, False, True)] == [1, 1, 0]


def test_new_members_follow_the_old_columns(client):
    client.post_morning(MONDAY, ["Oil rises"])
    store_revision(MONDAY, lambda row: {name: row[name] for name in FIRST_MEMBERS})
    old = client.wait_for_forecast(MONDAY, timeout=60, after_revision=1).predictions
    store_revision(MONDAY, lambda row: row | NEW_MEMBERS)
    new = client.wait_for_forecast(MONDAY, timeout=60, after_revision=2).predictions
    members = [*FIRST_MEMBERS, *NEW_MEMBERS, "news_log_return", "pre_market_move", "earnings"]
    assert ["ticker", *new.columns] == members and old.dtypes.equals(new.dtypes)
    assert old[[*NEW_MEMBERS, "pre_market_move", "earnings"]].isna().all(axis=None)
    assert old["news_log_return"].equals(old["log_return"])
    assert new.loc["SYN01", ["own_news", "buy_below", "flags"]].tolist() == [3, 49.25, ["one", "two"]]
