import json
from datetime import UTC, date, datetime

import pytest

from newsfactor.api.parameters import as_parameter
from newsfactor.errors import InputError, TooLargeError
from newsfactor.messages import spell
from newsfactor.news.article import Article
from newsfactor.readers.bodies import read_morning_files, read_posted_articles, read_posted_rows
from newsfactor.readers.formats.json_tables import JsonLimits, require_within
from newsfactor.readers.layouts import PRICES
from newsfactor.readers.prices.bars import read_prices
from tests.readers.articles.replies import REPLIES, ROW, TEXT, TITLE, URL

DAY, NOW = date(2024, 3, 8), datetime(2024, 3, 8, 14, tzinfo=UTC)


def post(document, default_day=DAY):
    body = document if isinstance(document, bytes) else json.dumps(document).encode()
    return read_posted_articles(
        body, default_day=default_day, now=NOW, max_articles=5, max_characters=1000, max_depth=8
    )


def post_prices(body, ticker, max_elements=1000):
    limits = JsonLimits(8, max_elements)
    return read_posted_rows(body, PRICES, read_prices, ticker=ticker, now=NOW, limits=limits)


def codes(posted):
    return [caveat.code for caveat in posted.caveats]


@pytest.mark.parametrize("vendor", REPLIES)
def test_a_vendors_reply_is_a_body(vendor):
    (article,) = post(REPLIES[vendor]).articles
    assert article[:5] == (DAY, datetime.fromisoformat(ROW[0]), TITLE, TEXT, URL)


def test_a_vendors_reply_may_carry_a_date_and_a_dry_run():
    posted = post(REPLIES["alpha vantage"] | {"date": "2024-03-11", "dry_run": True})
    assert (posted.day, posted.dry_run, len(posted.articles)) == (date(2024, 3, 11), True, 1)
    assert codes(posted) == ["assumed_zone"]


@pytest.mark.parametrize(
    "member", [{"day": "2024-03-11"}, {"for": "2024-03-11"}, {"quote": []}, {"dry": "yes"}], ids=str
)
def test_a_misspelt_member_gets_a_warning_that_names_it(member):
    (caveat,) = post({"articles": [TITLE]} | member).caveats
    assert caveat.code == "unknown_parameter" and repr(*member) in caveat.message


@pytest.mark.parametrize("vendor", REPLIES)
def test_a_vendors_own_members_are_not_taken_for_slips(vendor):
    assert "unknown_parameter" not in codes(post(REPLIES[vendor]))


def test_any_one_yes_in_any_spelling_makes_a_dry_run():
    assert post({"articles": [TITLE], "dry": True}).dry_run
    assert post({"dry_run": False, "isDryRun": True}).dry_run
    assert not post({"articles": [TITLE], "dry": False}).dry_run


def test_untimed_articles_belong_to_the_requested_day():
    articles = [f"{TITLE}\n{TEXT}", {"text": TEXT}, {"title": "Today", "published": "20240311"}]
    posted = post(
        {"date": "2024-03-11", "articles": [*articles, {"title": "Old", "published": "2024-02-01"}]}
    )
    monday = date(2024, 3, 11)
    assert posted.articles == [
        Article(monday, None, TITLE, TEXT),
        Article(monday, None, "", TEXT),
        Article(monday, None, "Today"),
        Article(date(2024, 2, 2), None, "Old"),
    ]


def test_an_untimed_article_needs_some_day():
    with pytest.raises(InputError, match=r"articles\[0\] has no time"):
        post([TITLE], default_day=None)


def test_future_and_empty_articles_are_announced():
    posted = post([{"title": TITLE, "published": "2024-03-11T07:00Z"}, " "])
    assert codes(posted) == ["future_articles", "articles_set_aside"]
    assert [article.session for article in posted.articles] == [date(2024, 3, 11)]


@pytest.mark.parametrize("body", [{"date": "2024-03-08"}, {"articles": []}, {"news": []}, []])
def test_no_articles_is_for_the_caller_to_judge(body):
    assert post(body).articles == []


@pytest.mark.parametrize(
    ("day", "following"),
    [
        ("2025-01-09", "2025-01-10"),
        ("2022-06-20", "2022-06-21"),
        ("2012-10-29", "2012-10-31"),
        ("2024-03-09", "2024-03-11"),
    ],
)
def test_a_day_without_trading_names_the_next(day, following):
    with pytest.raises(InputError, match=f"next trading day is {following}"):
        post({"date": day, "articles": [TITLE]})


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"date": 20240308}, "date"),
        ({"date": "03/04/2024"}, "date"),
        ({"dry_run": "false", "articles": [TITLE]}, "dry_run"),
        ({"articles": TITLE}, "articles"),
        ({"articles": [5]}, "articles"),
        ({"artciles": [TITLE]}, "articles"),
        ({"articles": [{"title": ["a"]}]}, "articles[0].title"),
        ({"articles": [TITLE, {"title": TITLE, "published": "soon"}]}, "articles[1].published"),
        ({"articles": [{"title": TITLE, "published": "0001-01-01T00:00+05:00"}]}, "articles[0].published"),
    ],
)
def test_a_refusal_names_the_field(body, field):
    with pytest.raises(InputError) as refusal:
        post(body)
    assert refusal.value.field == field


@pytest.mark.parametrize(
    "body", [[TITLE] * 6, {"feed": [{"title": TITLE}] * 6}, ["a" * 1001], b"[" * 9 + b"]" * 9]
)
def test_limits(body):
    with pytest.raises(TooLargeError):
        post(body)


def test_brackets_in_text_are_not_nesting():
    title = '\\"' + "[" * 20
    assert post([title]).articles[0].title == title


@pytest.mark.parametrize(
    "body",
    [
        b'{"prices": [{"date": "2024-03-07", "ticker": "brk.b", "open": 1.234, "close": 2}]}',
        b'[{"date": "2024-03-07", "open": "1.234", "close": 2}]',
        b"Date,Open,Close\n2024-03-07,1.234,2\n",
    ],
)
def test_posted_prices(body):
    (series,) = post_prices(body, ticker="BRK/B").rows
    assert (series.ticker, str(series.days[0]), series.opens[0], series.closes[0]) == (
        "BRK-B",
        "2024-03-07",
        1.234,
        2,
    )


def test_prices_of_a_day_still_trading_are_announced():
    posted = post_prices(b"date,close\n2024-03-08,2", ticker="A")
    assert "day_not_closed" in codes(posted.summary)


def test_a_request_is_not_offered_command_line_options():
    with pytest.raises(InputError, match="names no ticker") as refusal:
        post_prices(b"date,close\n2024-03-07,2", ticker=None)
    assert refusal.value.field == "ticker"
    message = spell(str(refusal.value), as_parameter)
    assert "the parameter ticker" in message
    assert "--" not in message


def test_plain_files_are_that_mornings(tmp_path):
    (tmp_path / "note.txt").write_text(f"{TITLE}\n\n{TEXT}")
    assert read_morning_files([tmp_path], day=DAY, now=NOW).articles == [Article(DAY, None, TITLE, TEXT)]


@pytest.mark.parametrize("body", [b"[" + b"{}," * 200 + b"{}]", b"{}\n" * 200, b"<a/>" * 200, b"a\n" * 200])
def test_too_many_elements_are_refused_before_they_are_parsed(body):
    with pytest.raises(TooLargeError, match="limit of 100"):
        post_prices(body, ticker=None, max_elements=100)


@pytest.mark.parametrize("block", [1, 2, 3, 7, 1000])
def test_elements_are_counted_alike_wherever_the_text_is_cut(block):
    text = json.dumps([{"title": '\\",[[[{,\\', "tags": [1, 2]}, "]]],"])
    blocks = [text[start : start + block] for start in range(0, len(text), block)]
    require_within(JsonLimits(depth=3, elements=6), blocks, "it")
    for limits in (JsonLimits(depth=2, elements=6), JsonLimits(depth=3, elements=5)):
        with pytest.raises(TooLargeError):
            require_within(limits, blocks, "it")


def test_a_feed_is_a_body_within_a_limit_on_elements(monkeypatch):
    item = f"<item><title>{TITLE}</title></item>"
    assert post(f"<rss>{item}</rss>".encode()).articles == [Article(DAY, None, TITLE)]
    monkeypatch.setattr("newsfactor.readers.formats.feeds.MAX_XML_ELEMENTS", 4)
    with pytest.raises(TooLargeError, match="limit of 4 XML elements"):
        post(f"<rss>{item * 2}</rss>".encode())


def test_prices_may_ask_for_a_dry_run():
    body = b'{"dry_run": true, "prices": [{"date": "2024-03-07", "close": 2}]}'
    assert post_prices(body, ticker="A").dry_run


@pytest.mark.parametrize(("day", "session"), [("2024-03-08", "2024-03-08"), ("2024-03-07", "2024-03-08")])
def test_a_midnight_counts_for_the_requested_morning_only_while_that_lasts(day, session):
    (article,) = post({"date": day, "articles": [{"title": TITLE, "published": f"{day}T00:00Z"}]}).articles
    assert (str(article.session), article.published) == (session, None)
