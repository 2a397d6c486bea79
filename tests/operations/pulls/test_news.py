import json
from datetime import date, datetime, timedelta

import pytest

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.operations.forecasts.publishing import Morning, publish_forecast
from newsfactor.operations.models.registry import LoadedModels, register, resolve_model
from newsfactor.vendors.source import SourceError
from tests.service import FRIDAY, MONDAY, TUESDAY, at
from tests.stand_ins.vendors import Answer, Story, Version
from tests.wire import failing, on_sqlite, pulled, stories, titles

ARCHIVES = pytest.mark.parametrize("kind", ["alpaca", "massive"])


def headlines(listed):
    return [story.versions[-1].headline for story in listed]


@ARCHIVES
def test_pages_are_stored_with_tags_and_the_next_pull_looks_back(wire, store, clock, kind):
    wire.stories, wire.page_size = stories(7), 3
    assert pulled(store, wire, kind).added == 7
    with store.reading() as db:
        first = next(db.news.each())
    assert (first.session, first.published, first.tickers) == (MONDAY, at(MONDAY, 4), ("ACME",))

    # One reaches the vendor hours after its time; the other is older than any look-back.
    wire.stories += stories(1, at(MONDAY, 1), 100) + stories(1, at(FRIDAY, 1), 200)
    clock.now += timedelta(minutes=5)
    again = pulled(store, wire, kind)
    assert (again.read, again.added, again.already_there) == (8, 1, 7)


@on_sqlite
def test_a_first_pull_fetches_the_days_of_the_baseline(wire, store):
    oldest = trading_calendar().previous_day(MONDAY, resolve_model(store, None).features.baseline_days)
    wire.stories = stories(1, at(oldest, 0)) + stories(1, at(oldest - timedelta(days=10), 7), 1)
    pulled(store, wire, "alpaca")
    assert titles(store) == headlines(wire.stories[:1])


@on_sqlite
@ARCHIVES
@pytest.mark.parametrize("dates", [(), (FRIDAY,), (FRIDAY, MONDAY)])
def test_a_broken_pull_goes_on_after_its_last_page(wire, store, kind, dates):
    wire.stories, wire.page_size = stories(9), 3
    wire.fault = failing(Answer(500), Answer(500), Answer(500), after=2)
    with pytest.raises(SourceError):
        pulled(store, wire, kind, "news", *dates)
    assert len(titles(store)) == 6
    broken_off = wire.requests[-1]
    wire.requests.clear()
    assert pulled(store, wire, kind, "news", *dates).added == 3
    assert wire.requests[0].query == broken_off.query
    assert titles(store) == headlines(wire.stories)


@on_sqlite
def test_a_bookmark_that_has_expired_starts_its_request_again(wire, store):
    wire.stories, wire.page_size = stories(5), 2
    wire.fault = failing(Answer(500), Answer(500), Answer(500), Answer(400), after=1)
    with pytest.raises(SourceError):
        pulled(store, wire, "alpaca")
    pulled(store, wire, "alpaca")
    assert titles(store) == headlines(wire.stories)


@on_sqlite
def test_pages_that_go_round_end_the_pull(wire, store):
    wire.fault = lambda request, answer: Answer(body={"news": [], "next_page_token": "c2FtZQ=="})
    with pytest.raises(SourceError, match="circle"):
        pulled(store, wire, "alpaca")


@on_sqlite
def test_dates_take_whole_mornings_and_leave_no_gap_behind_the_cursor(wire, store, clock):
    days = [date(2024, 8, day) for day in (5, 12, 19)]
    wire.stories = [each for day in days for each in stories(1, at(day, 16) - timedelta(days=2), day.day)]
    pulled(store, wire, "alpaca", "news", days[0], days[0])
    pulled(store, wire, "alpaca", "news", days[2], days[2])
    assert titles(store) == headlines(wire.stories[::2])
    pulled(store, wire, "alpaca")
    assert titles(store) == headlines(wire.stories)
    with pytest.raises(InputError, match="future"):
        pulled(store, wire, "alpaca", "news", date(2030, 1, 1))


def test_revised_stories(wire, store, clock):
    corrected, retagged, rewritten = wire.stories = stories(3)
    corrected.versions.append(Version(at(MONDAY, 9, 10), "CORRECTED: Acme loses order number 0"))
    retagged.versions.append(retagged.versions[0]._replace(at=at(MONDAY, 17)))
    rewritten.versions.append(Version(at(MONDAY, 17), "Acme closes higher on its order"))
    ancient = Version(at(date(2019, 3, 1), 8), "Acme warns on profit")
    wire.stories.append(Story(9, [ancient, ancient._replace(at=at(MONDAY, 8))]))
    for clock.now in (at(MONDAY, 9), at(MONDAY, 9, 20), at(TUESDAY, 9)):
        pulled(store, wire, "alpaca")
    with store.reading() as db:
        assert [(article.session, article.title) for article in db.news.each()] == [
            (MONDAY, "Acme wins order number 1"),
            (MONDAY, "Acme wins order number 2"),
            (MONDAY, "CORRECTED: Acme loses order number 0"),
            (TUESDAY, "Acme closes higher on its order"),
        ]


def test_a_feed_is_asked_whether_it_has_changed(wire, store):
    wire.stories = stories(2)
    assert pulled(store, wire, "feed").added == 2
    assert pulled(store, wire, "feed").read == 0
    wire.stories = stories(3)
    assert pulled(store, wire, "feed").added == 1


@on_sqlite
@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("feed", b"<html><body><p>Please accept our cookies</p></body></html>"),
        ("feed", b"Service unavailable"),
        ("alpaca", {"message": "hello"}),
        ("massive", {"status": "ERROR"}),
    ],
)
def test_a_reply_of_another_kind_is_no_news(wire, store, kind, body):
    wire.fault = failing(Answer(body=body))
    with pytest.raises((SourceError, InputError), match=kind):
        pulled(store, wire, kind)
    assert titles(store) == []


def placed(store):
    with store.reading() as db:
        return {article.title: article.published for article in db.news.each()}


def pull_at(store, wire, clock, kind, *times):
    for clock.now in times:
        summary = pulled(store, wire, kind)
    return summary


def delayed(arrival):
    return Story(50, [Version(at(MONDAY, 8), "Acme shares plunge")], ["ACME"], arrival - at(MONDAY, 8))


@on_sqlite
@pytest.mark.parametrize("kind", ["alpaca", "massive", "feed"])
@pytest.mark.parametrize(
    ("arrival", "counts_from"),
    [
        (at(MONDAY, 9, 20), at(MONDAY, 8)),
        (at(MONDAY, 11, 15), at(MONDAY, 11, 15)),
        (at(MONDAY, 17), at(MONDAY, 17)),
        (at(TUESDAY, 17), at(MONDAY, 9, 30)),
    ],
)
def test_a_story_that_misses_its_cutoff_counts_from_its_arrival(
    wire, store, clock, kind, arrival, counts_from
):
    wire.stories = [*stories(1), delayed(arrival)]
    expected = {"Acme wins order number 0": at(MONDAY, 4), "Acme shares plunge": counts_from}
    pull_at(store, wire, clock, kind, at(MONDAY, 9), arrival)
    assert placed(store) == expected
    wire.stories += stories(1, at(MONDAY, 12), 1)
    pull_at(store, wire, clock, kind, at(TUESDAY, 18))
    pulled(store, wire, kind, "news", FRIDAY, TUESDAY)
    assert len(titles(store)) == 3
    assert placed(store).items() >= expected.items()


@on_sqlite
@pytest.mark.parametrize("trained", ["paper"], indirect=True)
def test_the_papers_window_takes_no_story_of_yesterday_that_came_after_todays_cutoff(
    wire, store, clock, trained
):
    register(store, trained, activate=True)
    stamp, arrival = at(MONDAY, 14), at(TUESDAY, 11, 15)
    wire.stories = [Story(50, [Version(stamp, "Acme shares plunge")], ["ACME"], arrival - stamp)]
    pull_at(store, wire, clock, "feed", at(TUESDAY, 9), arrival, at(TUESDAY, 18))
    assert titles(store) == ["Acme shares plunge"]
    assert placed(store) == {"Acme shares plunge": arrival}


@on_sqlite
@pytest.mark.parametrize("earlier_pulls", [[], [at(FRIDAY, 9)]], ids=["first pull", "catching up"])
def test_history_keeps_its_times(wire, store, clock, earlier_pulls):
    wire.stories = [delayed(at(MONDAY, 8))]
    pull_at(store, wire, clock, "alpaca", *earlier_pulls, at(MONDAY, 11, 15))
    assert placed(store) == {"Acme shares plunge": at(MONDAY, 8)}


@pytest.mark.parametrize(
    ("back", "counts_from"), [(at(MONDAY, 11), at(MONDAY, 11)), (at(TUESDAY, 7), at(MONDAY, 9, 30))]
)
def test_an_outage_adds_nothing_to_the_morning_that_was_served_or_to_the_next(
    wire, store, clock, back, counts_from
):
    wire.stories = [*stories(1), delayed(at(MONDAY, 8))]
    pull_at(store, wire, clock, "alpaca", at(MONDAY, 7))
    publish_forecast(store, LoadedModels(), Morning(MONDAY), clock)
    pull_at(store, wire, clock, "alpaca", back)
    assert placed(store)["Acme shares plunge"] == counts_from


@on_sqlite
def test_a_clock_that_jumps_ahead_makes_no_story_late(wire, store, clock):
    wire.stories = [delayed(at(MONDAY, 8, 30))]
    pull_at(store, wire, clock, "alpaca", at(MONDAY, 8, 15), at(MONDAY, 9) + timedelta(days=30))
    assert placed(store) == {"Acme shares plunge": at(MONDAY, 8)}


def test_an_edit_that_keeps_its_time_enters_no_morning(wire, store, clock):
    (story,) = wire.stories = stories(1)
    story.versions.append(Version(at(MONDAY, 17), "Acme closes higher"))
    pull_at(store, wire, clock, "massive", at(MONDAY, 9), at(MONDAY, 18))
    assert placed(store) == {
        "Acme wins order number 0": at(MONDAY, 4),
        "Acme closes higher": at(MONDAY, 9, 30),
    }


@on_sqlite
@ARCHIVES
@pytest.mark.parametrize("clock_error", [timedelta(), timedelta(days=30)])
def test_the_cursor_outlives_a_wrong_clock_and_a_story_from_the_future(wire, store, clock, kind, clock_error):
    ahead = Story(
        9, [Version(at(MONDAY, 4) + timedelta(days=29), "Acme, a month on")], delay=-timedelta(days=29)
    )
    wire.stories = [*stories(1), ahead]
    pull_at(store, wire, clock, kind, at(MONDAY, 5), at(MONDAY, 6) + clock_error)
    wire.stories += stories(1, at(MONDAY, 7), 1)
    assert pull_at(store, wire, clock, kind, at(MONDAY, 8)).added == 1
    with store.reading() as db:
        assert datetime.fromisoformat(db.cursors.get(f"{kind} news")["newest"]) == at(MONDAY, 7)
        assert db.sources.all()[0].newest == at(MONDAY, 7)


@on_sqlite
@pytest.mark.parametrize("kind", ["alpaca", "massive", "feed"])
def test_midnight_in_utc_is_an_evening_in_new_york(wire, store, kind):
    wire.stories = stories(1, at(MONDAY, -4))
    pulled(store, wire, kind)
    assert placed(store) == {"Acme wins order number 0": at(MONDAY, -4)}


@ARCHIVES
@pytest.mark.parametrize("half", [rb"\ud83d", b"\xf0\x9f"])
def test_half_an_emoji_fails_no_pull(wire, store, kind, half):
    def damaged(request, answer):
        return Answer(body=json.dumps(answer.body).encode().replace(b"number 1", b"number 1" + half))

    wire.stories, wire.fault = stories(2), damaged
    pulled(store, wire, kind)
    assert [title.rstrip("\ufffd") for title in titles(store)] == headlines(wire.stories)
