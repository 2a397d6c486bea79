"""Which jobs a configuration asks for, and when they fall due.

Times hang on the exchange's opens and closes, and so follow half days and clock changes.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from newsfactor.market.calendar import EXCHANGE_ZONE, Window, trading_calendar
from newsfactor.settings import Configuration, Subject
from newsfactor.store.transactions import Reader

MINUTE = timedelta(minutes=1)
# Minutes before the cutoff: every five in the last hour, and every one in the last ten minutes.
_NEWS_NEAR_THE_CUTOFF = (*range(60, 10, -5), *range(10, 0, -1))
# Past the quarter of an hour for which a free key is refused the consolidated tape.
_PRICES_AFTER_THE_CLOSE = timedelta(minutes=20)
# Again before the forecasts, for corrections, late vendors, and the actions that take effect that day.
_PRICES_BEFORE_THE_OPEN = timedelta(hours=3)
_EARNINGS_BEFORE_THE_OPEN = timedelta(hours=3)
# A forecast does not wait for quotes, so their pull has a head start.
_QUOTES_BEFORE_A_FORECAST = MINUTE
# Time for a pull of prices to bring the history of stocks that are new to the list.
_ADAPT_AFTER_PRICES = timedelta(minutes=40)
# A brief at any other time gets a forecast of its own.
_FRESH_FOR_A_BRIEF = timedelta(minutes=10)
_SATURDAY = 5

FORECAST, BRIEF, CUTOFF, CHALLENGER, ADAPT = "forecast", "brief", "cutoff", "challenger", "adapt"
# What a webhook names as the job, when the trouble is with all of them.
SCHEDULE = "schedule"
# The cursor that holds when the schedule first ran on this database.
BEGAN = "schedule"


@dataclass(frozen=True)
class Timetable:
    """`times_of` gives a trading day's times, which lie between the previous trading day's open and its own close.

    `reach` is a number of trading days within which there is always one.
    """

    times_of: Callable[[date], Iterable[datetime]]
    reach: int = 1

    def last(self, now: datetime) -> datetime:
        return max(each for each in self._around(now) if each <= now)

    def next(self, now: datetime) -> datetime:
        return min(each for each in self._around(now) if each > now)

    def _around(self, now: datetime) -> list[datetime]:
        calendar = trading_calendar()
        day, times = calendar.previous_day(calendar.session_of(now), self.reach), list[datetime]()
        for _ in range(2 * self.reach + 1):
            times += self.times_of(day)
            day = calendar.next_day(day)
        return times


class Timetables:
    """`window` gives that of the serving model, which decides the cutoff."""

    def __init__(self, configuration: Configuration, window: Callable[[], Window]) -> None:
        self._schedule, self._window = configuration.schedule, window
        self._sends_briefs = bool(configuration.notifications)
        self.news = Timetable(self._news)
        self.prices = Timetable(_prices)
        self.quotes = Timetable(self._quotes)
        self.earnings = Timetable(lambda day: [trading_calendar().open(day) - _EARNINGS_BEFORE_THE_OPEN])
        self.forecast = Timetable(self._forecasts)
        self.brief = Timetable(lambda day: [self._brief(day)])
        self.cutoff = Timetable(lambda day: [self._cutoff(day)])
        self.adapt = Timetable(lambda day: [due + _ADAPT_AFTER_PRICES for due in _prices(day)])
        self.monthly = Timetable(_first_saturday, reach=30)

    def _cutoff(self, day: date) -> datetime:
        return trading_calendar().cutoff(day, self._window())

    def _news(self, day: date) -> list[datetime]:
        cutoff = self._cutoff(day)
        minutes = (cutoff - self._cutoff(trading_calendar().previous_day(day))) // MINUTE
        steady = range(self._schedule.news_minutes, minutes, self._schedule.news_minutes)
        regular = [cutoff - before * MINUTE for before in (*steady, *_NEWS_NEAR_THE_CUTOFF)]
        return regular + self._forecasts(day)

    def _quotes(self, day: date) -> list[datetime]:
        return [due - _QUOTES_BEFORE_A_FORECAST for due in self._forecasts(day)]

    def _forecasts(self, day: date) -> list[datetime]:
        minutes = (self._schedule.early_forecast_minutes, self._schedule.last_forecast_minutes)
        early, last = (self._cutoff(day) - before * MINUTE for before in minutes)
        brief = self._brief(day)
        is_fresh = early <= brief <= early + _FRESH_FOR_A_BRIEF or brief >= last
        return [early, last] if is_fresh or not self._sends_briefs else [early, last, brief]

    def _brief(self, day: date) -> datetime:
        return datetime.combine(day, self._schedule.brief_time, EXCHANGE_ZONE).astimezone(UTC)


def _prices(day: date) -> list[datetime]:
    calendar = trading_calendar()
    evening = calendar.close(calendar.previous_day(day)) + _PRICES_AFTER_THE_CLOSE
    return [evening, calendar.open(day) - _PRICES_BEFORE_THE_OPEN]


def _first_saturday(day: date) -> list[datetime]:
    """Noon on the month's first Saturday, if that is in the break before `day`."""
    saturday = day - timedelta(days=(day.weekday() - _SATURDAY) % 7)
    if saturday.day > 7 or saturday < trading_calendar().previous_day(day):
        return []
    return [datetime.combine(saturday, time(12), EXCHANGE_ZONE).astimezone(UTC)]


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
