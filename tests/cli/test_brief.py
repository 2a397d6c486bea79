import json
from datetime import date

from newsfactor.operations.forecasts import publishing
from tests.service import at

HEADLINE = "Nike shares plunge 12% premarket after it cuts its outlook"


def test_a_brief_comes_from_stored_news_where_there_is_no_forecast(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(publishing, "utc_now", lambda: at(date(2026, 10, 8), 10))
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
