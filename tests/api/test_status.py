import pytest
from playwright.sync_api import expect

from newsfactor.automation.duties import open_duties
from newsfactor.settings import Settings, load_configuration
from tests.live import listening
from tests.service import MONDAY, at, serving
from tests.stand_ins.vendors import Answer
from tests.wire import stories, vendor


@pytest.fixture
def wire(model, clock, monkeypatch):
    with vendor(monkeypatch, clock) as stand_in:
        stand_in.stories = stories(3, at(MONDAY, 8))
        source = f'[{{"kind": "alpaca", "only": "news", "url": "{stand_in.url}"}}]'
        monkeypatch.setenv("NEWSFACTOR_SOURCES", source)
        yield stand_in


def run_jobs(clock):
    with open_duties(Settings(), load_configuration(), clock) as duties:
        for job in duties.jobs:
            duties.attend(job)


def test_with_no_configuration_the_status_is_empty(api):
    status = api.get("/v1/status").json()
    assert status["next_cutoff"] == "2024-09-09T13:25:00Z"
    assert status["problems"] == status["sources"] == status["jobs"] == status["webhooks"] == []


def test_status_and_metrics_show_a_failed_source(wire, clock):
    run_jobs(clock)
    wire.fault, clock.now = lambda request, answer: Answer(500), at(MONDAY, 9, 5)
    run_jobs(clock)
    with serving(clock, read_keys="reader") as api:
        assert api.get("/v1/status").status_code == 401
        status = api.get("/v1/status", headers={"Authorization": "Bearer reader"}).json()
        metrics = api.get("/metrics").text.splitlines()
    (source,) = status["sources"]
    assert (source["state"], source["last_success_at"]) == ("failed", "2024-09-09T13:00:00Z")
    assert {job["name"]: (job["last_result"]["state"], job["next_run"]) for job in status["jobs"]} == {
        "news:alpaca": ("failed", "2024-09-09T13:10:00Z"),
        "forecast": ("succeeded", "2024-09-09T13:23:00Z"),
        "cutoff": ("skipped", "2024-09-09T13:25:00Z"),
        "challenger": ("skipped", "2024-10-05T16:00:00Z"),
    }
    assert {
        "newsfactor_problems 1.0",
        'newsfactor_source_up{source="alpaca",subject="news"} 0.0',
        'newsfactor_job_failed{name="news:alpaca"} 1.0',
        'newsfactor_job_failed{name="forecast"} 0.0',
    } <= set(metrics)


def test_the_dashboard_has_a_status_line(page, wire, clock):
    run_jobs(clock)
    with listening(clock) as url:
        page.goto(url)
        expect(page.locator("#automation")).to_have_text(
            "Sources: alpaca · newest story Sep 9, 08:02 ET · next forecast Sep 9, 09:23 ET"
        )
        wire.fault = lambda request, answer: Answer(400, {"message": "<b id=injected>no</b>"})
        clock.now = at(MONDAY, 9, 5)
        run_jobs(clock)
        page.reload()
        expect(page.locator("#warnings")).to_contain_text(
            "The news source alpaca failed: it answers 400 <b id=injected>no</b>"
        )
