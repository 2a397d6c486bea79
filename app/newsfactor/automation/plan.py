"""Which jobs a configuration asks for, and when."""

from datetime import datetime

from newsfactor.automation.timetable import Timetable, Timetables
from newsfactor.settings import Configuration, Subject
from newsfactor.store.reader import Reader

FORECAST, BRIEF, CUTOFF, CHALLENGER, ADAPT = "forecast", "brief", "cutoff", "challenger", "adapt"
# What a webhook names as the job, when the trouble is with all of them.
SCHEDULE = "schedule"
# The cursor that holds when the schedule first ran on this database.
BEGAN = "schedule"


def pull_job(source: str, subject: Subject) -> str:
    return f"{subject}:{source}"


def planned_jobs(configuration: Configuration, times: Timetables) -> dict[str, Timetable]:
    """By name. With a receiver and no source of news, forecasts are posted, and the cutoff is still watched."""
    pulls = {"news": times.news, "prices": times.prices, "quotes": times.quotes, "earnings": times.earnings}
    planned = {
        pull_job(source.name, subject): pulls[subject]
        for source in configuration.sources
        for subject in source.subjects
    }
    has_news = bool(configuration.sources_of("news"))
    if has_news:
        planned[FORECAST] = times.forecast
    if configuration.notifications:
        planned[BRIEF] = times.brief
    if has_news or configuration.webhooks or configuration.notifications:
        planned[CUTOFF] = times.cutoff
    if configuration.schedule.adapt:
        planned[ADAPT] = times.adapt
    if configuration.sources and configuration.retraining.enabled:
        planned[CHALLENGER] = times.monthly
    return planned


def began_at(db: Reader) -> datetime:
    return datetime.fromisoformat(db.cursors.get(BEGAN)["since"])
