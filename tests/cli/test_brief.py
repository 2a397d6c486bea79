import json
import sys
from datetime import date

from tests.service import at

HEADLINE = "Nike shares plunge 12% premarket after it cuts its outlook"


def test_a_brief_comes_from_stored_news_where_there_is_no_forecast(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("newsfactor.market.calendar.utc_now", lambda: at(date(2026, 10, 8), 10))
    monkeypatch.setenv("NEWSFACTOR_WATCHLIST", "aapl")
    assert "no articles for 2026-10-08" in cli("brief", check=False).err
    news = tmp_path / "news.csv"
    news.write_text(f"published,title\n2026-10-08T07:00:00-04:00,{HEADLINE}\n")
    cli("import", "news", news)

    printed = cli("brief")
    assert printed.out.startswith("Morning brief for Thursday 8 October 2026") and HEADLINE in printed.out
    assert "open-to-close" not in printed.out and "Notes on the model" in printed.err
    brief = json.loads(cli("brief", "--date", "2026-10-08", "--format", "json").out)
    assert (brief["revision"], brief["movers"][0]["ticker"], brief["watchlist"][0]["name"]) == (
        None,
        "NKE",
        "Apple",
    )
    assert "- **NKE -" in cli("brief", "--format", "markdown").out
    assert "not a trading day" in cli("brief", "--date", "2026-10-10", check=False).err


def test_predict_shows_a_terminal_the_largest_movers_and_a_pipe_every_stock(cli, tmp_path, monkeypatch):
    news = tmp_path / "news.txt"
    news.write_text(HEADLINE)
    command = ("predict", news, "--date", "2026-10-08")
    piped = cli(*command)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    short = cli(*command)
    assert piped.out.count("\n") > 553 and short.out.count("\n") < 30 and "\nNKE " in short.out
    assert "No open-to-close" in piped.err and "No open-to-close" not in short.err
    assert cli(*command, "--all") == piped
