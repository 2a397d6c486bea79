import re
from datetime import UTC, date, datetime

import markdown
import pytest

from newsfactor.operations.brief import percent, remark
from newsfactor.report.brief_text import as_markdown, as_text


def row(ticker="ACME", log_return=-0.1, title="Acme cuts its outlook", **members):
    published = datetime(2026, 10, 8, 10, 12, tzinfo=UTC)
    return {
        "ticker": ticker,
        "name": ticker.title(),
        "sector": "Energy",
        "log_return": log_return,
        "direction": "up" if log_return > 0 else "down",
        "log_return_low": log_return - 0.05,
        "log_return_high": log_return + 0.05,
        "reason": title and {"title": title, "about": ticker, "published": published},
        "own_news": 0,
        **dict.fromkeys(["pre_market_price", "pre_market_move", "earnings", "previous_day_log_return"]),
        **members,
    }


def brief_of(*movers):
    movers = [each | {"remark": remark(each, movers)} for each in movers]
    return {
        "date": date(2026, 10, 8),
        "market": {"log_return": 0.002, "probability_up": 0.58, "expected_move": 0.009},
        "articles": {"used": 300},
        "quotes": 0,
        "late": False,
        "movers": list(movers),
        "previous": None,
        "warnings": [
            {"level": "warning", "message": "The wire failed."},
            {"level": "note", "message": "The model is old."},
        ],
        **{name: [] for name in ("watchlist", "earnings_overnight", "earnings_tonight")},
    }


def test_moves_are_changes_in_price_and_only_warnings_come_first():
    text = as_text(brief_of(row()))
    assert "ACME -9.5% Acme, 80% range -13.9% to -4.9%\n      Acme cuts its outlook (Thu 06:12 ET)" in text
    assert text.index("The wire failed") < text.index("Market +0.2%") and "is old" not in text
    assert percent(-0.0001) == "0.0%"


def test_a_move_without_a_reason_gets_what_is_known_of_it():
    oil = [row(f"OIL{number}", 0.02, None) for number in range(4)]
    assert as_text(brief_of(*oil)).count("Energy stocks are moving together") == 4
    assert "together" not in as_text(brief_of(*oil[:2], row("GAS", -0.02, None), row()))

    assert "May be old news: it moved -11.3%" in as_text(brief_of(row(previous_day_log_return=-0.12)))
    quoted = row(previous_day_log_return=-0.12, pre_market_move=-0.1, pre_market_price=9.0)
    assert "old news" not in as_text(brief_of(quoted, row(previous_day_log_return=0.12)))


@pytest.mark.parametrize(
    "title",
    [
        "@everyone <!channel> <@U123> @here sell",
        "[click](https://evil.example) ![x](//evil.example/x.png) <a href='x'>y</a> <https://evil.example|z>",
        "see www.evil.example or evil.com/x or 10.0.0.1 or tg://resolve?domain=x or mail bob@evil.example",
        "**bold** _it_ `code` ~~gone~~ ||spoiler|| \\* #tag :fire: /start &lt;b&gt; &#64;all",
        "- item\n\n# Heading\r\n> quote \x1b[31m\u202e",
        "1. first",
        "===",
    ],
)
def test_a_headline_stays_text(title):
    plain, hostile = (as_markdown(brief_of(row(title=each))) for each in ("Plain", title))
    tags = [re.findall(r"<[^>]*>", markdown.markdown(each)) for each in (plain, hostile)]
    assert tags[0] == tags[1] and plain.count("\n") == hostile.count("\n")
    assert not re.search(r"[@<>\[\]`#|~]|://|\w\.[a-z]{2}|\d\.\d+\.\d|:fire:| /start|&lt;", hostile)
    assert all(line.isprintable() for line in as_text(brief_of(row(title=title))).splitlines())


def test_a_brief_that_is_too_long_loses_whole_lines_from_its_end():
    brief = brief_of(*(row(f"AB{number}") for number in range(10)))
    whole, cut = as_markdown(brief), as_markdown(brief, lambda text: len(text) <= 500)
    kept, last = cut.rsplit("\n\n", 1)
    assert len(cut) <= 500 and whole.startswith(kept) and kept.endswith("ET)")
    assert last == f"({11 - kept.count('80% range')} more lines)"
