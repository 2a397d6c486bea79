"""Calls on a replica's duties by hand, and reads what came of them."""

from standardwebhooks import Webhook

from newsfactor.automation.status import automation_status
from tests.service import MONDAY

SECRET = "whsec_" + "c2VjcmV0" * 4


def look(duties, *names):
    """Attends to those jobs, or to all, and runs the errands. Gives the runs by name."""
    runs = {job.name: duties.attend(job) for job in duties.jobs if job.name in names or not names}
    for errand in duties.errands:
        errand()
    return runs


def events(wire):
    verified = (Webhook(SECRET).verify(each.body, each.headers) for each in wire.asked("/hooks"))
    return [(event["type"], event["data"].get("date") or event["data"]["job"]) for event in verified]


def stored(store, day=MONDAY):
    with store.reading() as db:
        return db.forecasts.find(day)


def problems(store, configuration, clock):
    with store.reading() as db:
        return automation_status(db, configuration, clock()).problems
