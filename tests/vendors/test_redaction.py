import html
import json
import logging
import traceback
from urllib.parse import quote, quote_plus

import pytest

from newsfactor.errors import NewsfactorError
from newsfactor.vendors.connection import Redactor
from tests.stand_ins.vendors import KEYS, Answer
from tests.wire import pulled

# It does not look like a token, and a message that is cut short would still show its start.
TOKEN = "zebra+quilt/mango&fjord="
ADDRESSES = (
    "http://{host}/rss?u={token}",
    "http://{host}/private/{token}/rss",
    "http://{token}@{host}/rss",
    "http://reader:{token}@{host}/rss",
)
SPELLINGS = (
    str,
    str.upper,
    quote,
    quote_plus,
    html.escape,
    lambda text: quote(quote_plus(text)),
    lambda text: html.escape(html.escape(text)),
    lambda text: text.replace("+", " "),
    lambda text: "".join(f"&#x{ord(each):X};" for each in text),
    lambda text: json.dumps(text)[1:-1].replace("/", r"\/").replace("&", r"\u0026"),
)
ERROR_PAGES = (
    Answer(403, {"message": f"unknown: {TOKEN}"}),
    Answer(500, {"error": {"detail": f"{'x' * 180}{TOKEN}"}}),
    Answer(body={"error": f"unknown: {TOKEN}", "hints": []}),
    Answer(body=f"<html>{'x' * 40}{html.escape(TOKEN)}</html>".encode()),
    Answer(body=f"Unknown: {quote(TOKEN)}".encode("utf-16")),
)


def address(form, wire):
    return form.format(host=wire.url.removeprefix("http://"), token=quote(TOKEN, safe=""))


def all_that_a_failure_leaves(store, wire, caplog, kind="feed", subject="news", **settings):
    caplog.set_level(logging.DEBUG, "httpx")
    caplog.set_level(logging.DEBUG, "httpcore")
    with pytest.raises(NewsfactorError) as failure:
        pulled(store, wire, kind, subject, **settings)
    with store.reading() as db:
        return f"{db.sources.all()} {caplog.text} {''.join(traceback.format_exception(failure.value))}"


def test_a_token_is_hidden_wherever_it_stands_and_however_it_is_spelled(wire):
    for form in ADDRESSES:
        redactor = Redactor.of([], address(form, wire))
        assert {redactor.in_error(f"no {spell(TOKEN)} here") for spell in SPELLINGS} == {"no [key] here"}


@pytest.mark.parametrize("redirected", [False, True])
def test_an_error_page_leaves_no_token(wire, store, caplog, redirected):
    private = address(ADDRESSES[1], wire)
    for page in ERROR_PAGES:
        moved = Answer(302, headers={"Location": private})
        wire.fault = lambda request, _, page=page, moved=moved: moved if request.path == "/moved" else page
        left = all_that_a_failure_leaves(
            store, wire, caplog, url=f"{wire.url}/moved" if redirected else private
        )
        assert "[key]" in left and "zebra" not in left


def test_a_key_in_a_query_is_not_logged(wire, store, caplog):
    key = KEYS["ALPHA_VANTAGE_API_KEY"]
    wire.fault = lambda *_: Answer(body={"Information": f"{key.lower()} has had its 25 requests"})
    left = all_that_a_failure_leaves(store, wire, caplog, "alphavantage", "earnings")
    assert "25 requests" in left and key not in left.upper()


def test_stories_lose_the_tokens_and_keep_the_words_of_the_address(wire, store):
    item = (
        "<item><title>Nvidia leads markets; renew swordfish</title><pubDate>Mon, 09 Sep 2024 08:00:00 GMT</pubDate>"
        "<link>https://wire.example/markets/1?feed=a1b2c3d4e5f6</link></item>"
    )
    wire.fault = lambda *_: Answer(body=f"<rss><channel>{item}</channel></rss>".encode())
    pulled(store, wire, "feed", url=f"{wire.url}/markets/a1b2c3d4e5f6.xml?keyword=nvidia&api_key=swordfish")
    with store.reading() as db:
        (article,) = db.news.each()
    assert article.title == "Nvidia leads markets; renew REDACTED"
    assert article.url == "https://wire.example/markets/1?feed=REDACTED"


def test_a_page_of_json_is_no_error_page_even_when_empty(wire, store):
    for stories in ([], [{"title": "Good news for Acme", "published": "2024-09-09T08:00:00Z"}]):
        wire.fault = lambda *_, stories=stories: Answer(body={"news": stories})
        assert pulled(store, wire, "feed", url=f"{wire.url}/news").added == len(stories)
    with store.reading() as db:
        assert [article.title for article in db.news.each()] == ["Good news for Acme"]
