"""Pages of news that a pull fetched."""

import json
from datetime import UTC, datetime

import pytest

from newsfactor.errors import InputError
from tests.readers.articles.test_vendors import read

GOOD = {"headline": "Café chain grows", "created_at": "2024-03-14T11:10:00Z", "updated_at": None}
GOOD_ITEM = "<item><title>Café chain grows</title><pubDate>Thu, 14 Mar 2024 11:10:00 GMT</pubDate></item>"
NESTED = json.loads("[" * 50 + "]" * 50)


def feed(*items):
    return (
        f'<?xml version="1.0"?><rss version="2.0"><channel><title>W</title>{"".join(items)}</channel></rss>'
    )


def item(title, published="Thu, 14 Mar 2024 11:20:00 GMT"):
    return f"<item><title>{title}</title><pubDate>{published}</pubDate></item>"


def page(*stories):
    return json.dumps({"news": stories})


@pytest.mark.parametrize(
    "body",
    [
        page(GOOD, GOOD | {"headline": "Acme soars \ud83d", "url": "https://a.example/\ud83d"}),
        page(
            GOOD, GOOD | {"headline": "Acme soars", "symbols": ["\ud83d", 7], "source": "\udc00", "x": NESTED}
        ),
        page(GOOD, GOOD | {"headline": "Acme soars\0", "updated_at": "0001-01-01T00:00:00Z"}),
        page(GOOD, GOOD | {"headline": "Acme soars @"}).encode().replace(b"@", b"\xf0\x9f"),
        feed(GOOD_ITEM, item("Acme soars &#55357;")),
        feed(GOOD_ITEM, item("Acme soars &#x110000;")),
        feed(GOOD_ITEM, item("Acme soars @")).encode().replace(b"@", b"\xf0\x9f"),
    ],
)
def test_a_damaged_story_is_mended(body):
    articles, _ = read(body)
    assert [(each.title, each.updated) for each in articles] == [
        ("Café chain grows", None),
        ("Acme soars", None),
    ]


@pytest.mark.parametrize(
    "body",
    [
        page(None, GOOD),
        page({"id": 7}, GOOD),
        page(GOOD | {"created_at": "03/04/2024 07:00"}, GOOD),
        page(GOOD | {"created_at": "9999-12-31T23:59:59-12:00"}, GOOD),
        feed("<item><title>Never ends</title>", GOOD_ITEM),
        feed(GOOD_ITEM, item("Deep" + "<b>" * 200)),
    ],
)
def test_a_story_past_mending_is_set_aside_alone(body):
    articles, summary = read(body)
    assert [each.title for each in articles] == ["Café chain grows"]
    assert (summary.read, summary.set_aside_count) == (2, 1)


def test_a_feed_that_is_cut_short_is_still_refused():
    with pytest.raises(InputError, match="cut short"):
        read(feed(GOOD_ITEM, GOOD_ITEM)[:-30])


def test_midnight_is_a_date_only_in_a_feed_that_has_no_other_time():
    midnights = [item(day, f"{day} Mar 2024 00:00:00 GMT") for day in (13, 14)]
    assert [each.published for each in read(feed(*midnights))[0]] == [None, None]
    assert read(feed(*midnights, GOOD_ITEM))[0][0].published == datetime(2024, 3, 13, tzinfo=UTC)


def test_notes_name_no_option_of_import():
    times = ["2024-03-14", "2024-03-14 07:00", None]
    updates = ["2024-03-14T20:00:00Z", "2024-05-14T20:00:00Z"]
    stories = [GOOD | {"created_at": each} for each in times] + [
        GOOD | {"updated_at": each} for each in updates
    ]
    messages = [each.message for each in read(page(*stories))[1].all_caveats("set_aside")]
    assert len(messages) == 5
    assert not any("‹" in message for message in messages)
    assert any("newsfactor.toml" in message for message in messages)
