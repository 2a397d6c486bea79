"""The commented newsfactor.toml that `init` writes, and the sources that it chooses."""

import json
import os
from collections.abc import Sequence

from newsfactor.errors import InputError
from newsfactor.settings import SourceConfig, fingerprint
from newsfactor.vendors import alpaca, alpha_vantage, massive, yahoo

FEEDS = (
    "https://www.cnbc.com/id/100003114/device/rss/rss.html",
    "https://feeds.content.dowjones.io/public/rss/mw_topstories",
    "https://seekingalpha.com/market_currents.xml",
)

# The fingerprints of older wordings of the file with no source, which `init` may still replace.
_EARLIER_TEMPLATES = ("df954e9f84e8", "f5cd99d6c182")
_HEAD = """\
# Where newsfactor gets its data, when, and whom it tells. Restart `serve` after a change.
# Every setting can also come from the environment, which wins: NEWSFACTOR_SOURCES, NEWSFACTOR_WEBHOOKS,
# NEWSFACTOR_SCHEDULE__NEWS_MINUTES and so on. docs/operations.md tells more.

# The stocks that `newsfactor brief` always shows. This line must stay above the first [[table]].
# watchlist = ["AAPL", "NVDA"]

# A source's kind is one of these. Keys come from the environment only.
#   alpaca         news, quotes, prices, splits and renames   APCA_API_KEY_ID and APCA_API_SECRET_KEY
#   massive        news and prices                            MASSIVE_API_KEY
#   feed           news from RSS or Atom, at its `url`        no key, and no history
#   yfinance       prices and earnings dates                  no key; needs the 'yfinance' extra
#   alphavantage   earnings dates                             ALPHA_VANTAGE_API_KEY
# `only = "news"`, "prices", "quotes" or "earnings" takes just that from a source.
"""
_TAIL = """
# Sent each morning's brief. Any address that Apprise knows will do: Telegram, Slack, Discord, ntfy, mail and more.
# [[notifications]]
# url = "tgram://TOKEN/CHAT"

# Told of each new forecast, a missed morning and a failed job. `newsfactor webhooks secrets` prints what signs them.
# [[webhooks]]
# url = "https://bot.example/forecasts"

# The commented values are the defaults. The cutoff is 09:25 New York time, unless the model has another.
[schedule]
adapt = true                     # fit the model's loadings again each month, and to a new stock list
# brief_time = "08:30"           # New York time
# news_minutes = 15              # between pulls of news; they come closer in the hour before the cutoff
# early_forecast_minutes = 60    # before the cutoff
# last_forecast_minutes = 2

# On a month's first Saturday a challenger is trained, and compared with the serving model on the newest days.
[retraining]
# enabled = true
# promote = false                # true lets a challenger that is better take over
# test_days = 20
"""


def sources_with_keys() -> list[SourceConfig]:
    """Those whose keys are in the environment. Prices come from one alone, so that they have one basis."""
    found = [variable for variable in alpaca.KEY_VARIABLES if os.environ.get(variable)]
    if len(found) == 1:
        raise InputError(
            f"Alpaca needs both {' and '.join(alpaca.KEY_VARIABLES)}, and only {found[0]} is set"
        )
    sources = [SourceConfig(kind="alpaca")] if found else []
    if all(map(os.environ.get, massive.KEY_VARIABLES)):
        sources.append(SourceConfig(kind="massive", only="news" if sources else None))
    return sources


def sources_without_keys(feeds: Sequence[str]) -> list[SourceConfig]:
    prices = [SourceConfig(kind="yfinance")] if yahoo.is_installed() else []
    return [*(SourceConfig(kind="feed", url=url) for url in feeds), *prices]


def with_earnings(sources: list[SourceConfig]) -> list[SourceConfig]:
    """With one source of earnings dates, if any can be had. Two would keep moving each other's dates."""
    if not sources:
        return []
    if os.environ.get(alpha_vantage.KEY_VARIABLE):
        others = [
            each.model_copy(update={"only": "prices"}) if each.kind == "yfinance" else each
            for each in sources
        ]
        return [*others, SourceConfig(kind="alphavantage")]
    if yahoo.is_installed() and not any("earnings" in each.subjects for each in sources):
        return [*sources, SourceConfig(kind="yfinance", only="earnings")]
    return sources


def is_template(text: str) -> bool:
    """Whether it is just what `init` writes with no source."""
    return text == configuration_text([]) or fingerprint(text) in _EARLIER_TEMPLATES


def configuration_text(sources: Sequence[SourceConfig]) -> str:
    """With no sources, the choices are there as comments."""
    if sources:
        return _HEAD + "".join(f"\n{_table(source)}" for source in sources) + _TAIL
    choices = [SourceConfig(kind="alpaca"), *(SourceConfig(kind="feed", url=url) for url in FEEDS)]
    tables = [_table(source) for source in (*choices, SourceConfig(kind="yfinance"))]
    commented = ("".join(f"# {line}" for line in table.splitlines(keepends=True)) for table in tables)
    return _HEAD + "".join(f"\n{table}" for table in commented) + _TAIL


def _table(source: SourceConfig) -> str:
    settings = source.model_dump(exclude_defaults=True)
    if settings.get("name") == source.kind:
        del settings["name"]
    # For strings, numbers and booleans, JSON is TOML too.
    lines = (f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in settings.items())
    return "[[sources]]\n" + "".join(lines)
