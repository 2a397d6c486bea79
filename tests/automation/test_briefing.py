"""Briefs and missed mornings, sent through Apprise to the stand-in."""

import json
import logging
from datetime import timedelta

import pytest

from newsfactor.automation.briefing import Notifier
from newsfactor.errors import InputError
from newsfactor.report.brief_text import as_markdown
from newsfactor.settings import Configuration, NotificationConfig, load_configuration
from tests.automation.attending import look, problems
from tests.report.test_brief_text import brief_of, row
from tests.service import MONDAY, TUESDAY, at, serving
from tests.stand_ins.vendors import Answer

TOKEN = "s3cr3t-t0ken"


@pytest.fixture
def address(wire):
    return f"{wire.url.replace('http', 'json')}/hooks/{TOKEN}"


@pytest.fixture
def configuration(wire, address):
    source = {"kind": "alpaca", "url": wire.url, "only": "news"}
    return Configuration(sources=[source], notifications=[address], schedule={"brief_time": "9:00"})


def received(wire):
    return [json.loads(each.body)["message"] for each in wire.asked("/hooks")]


def test_two_replicas_send_one_brief_at_the_chosen_time_from_a_fresh_forecast(start, wire, clock):
    clock.now = at(MONDAY, 8, 59)
    one, other = start(), start()
    look(one)
    assert received(wire) == []

    clock.now = at(MONDAY, 9)
    assert look(one, "brief")["brief"] is None, "it waits for its own forecast"
    assert look(one, "news:alpaca", "forecast", "brief")["forecast"].due == clock.now
    clock.now = at(MONDAY, 9, 23)
    for replica in (other, one):
        look(replica)
    with serving(clock) as service:
        assert received(wire) == [service.get("/v1/briefs/latest?format=markdown").text]


def test_missed_mornings_are_told_in_one_message(start, wire, clock):
    clock.now = at(MONDAY, 9, 26)
    duties = start()
    look(duties, "cutoff")
    clock.now = at(TUESDAY + timedelta(days=2), 9, 26)
    look(duties, "cutoff")
    first, later = received(wire)
    assert (
        "No forecast for 2024-09-09" in first and "2024-09-12" in later and "2 more since 2024-09-10" in later
    )


def test_a_refused_brief_is_tried_again_and_its_address_is_never_shown(
    start, wire, store, clock, configuration, caplog
):
    caplog.set_level(logging.DEBUG)
    wire.fault = lambda request, answer: Answer(500, TOKEN.encode()) if "hooks" in request.path else None
    duties = start()
    look(duties)
    (problem,) = problems(store, configuration, clock)
    assert "notification by json failed" in problem and TOKEN not in problem + caplog.text + repr(
        configuration
    )

    wire.fault, clock.now = lambda request, answer: None, clock.now + timedelta(seconds=5)
    look(duties, "brief")
    assert len(received(wire)) == 2 and problems(store, configuration, clock) == []


def test_the_command_sends_at_once_and_says_when_it_could_not(start, wire, address, cli, clock, monkeypatch):
    look(start(), "news:alpaca")
    monkeypatch.setattr("newsfactor.market.calendar.utc_now", clock)
    assert "add [[notifications]]" in cli("brief", "--send", check=False).err

    monkeypatch.setenv("NEWSFACTOR_NOTIFICATIONS", address)
    sent = cli("brief", "--send", "--format", "markdown")
    assert received(wire) == [sent.out.strip()] and "Sent by json" in sent.err

    wire.fault, clock.now = lambda request, answer: Answer(500, b""), clock.now + timedelta(seconds=1)
    refused = cli("brief", "--send", check=False)
    assert refused.status == 1 and "will try again" in refused.err and TOKEN not in refused.err


@pytest.mark.parametrize("url", [f"nosuch://{TOKEN}", f"tgram://{TOKEN}", TOKEN])
def test_a_wrong_address_is_refused_without_being_repeated(url, monkeypatch):
    monkeypatch.setenv("NEWSFACTOR_NOTIFICATIONS", url)
    with pytest.raises(InputError, match="Apprise") as refusal:
        Notifier(*load_configuration().notifications)
    assert TOKEN not in str(refusal.value)


def test_a_brief_is_cut_to_each_services_length():
    """Nothing is sent: only the services' limits are asked for."""
    brief = brief_of(*(row(f"AB{number}", title="Acme cuts its outlook " * 7) for number in range(10)))
    discord, mail = (
        Notifier(NotificationConfig(url=url))
        for url in (f"discord://{'1' * 18}/{'a' * 64}", "mailto://me:secret@mail.example")
    )
    assert 1500 < len(as_markdown(brief, discord.fits)) <= 2000 < len(as_markdown(brief))
    assert as_markdown(brief, mail.fits) == as_markdown(brief)
