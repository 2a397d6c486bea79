"""A forecast as a table, for `newsfactor predict`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from newsfactor.operations import responses

_ABSENT = "-"
_EACH_WAY = 10
_TITLES = (
    *("ticker", "call", "P(up)", "close to close", "move", "80% interval"),
    *("open to close", "move", "call", "P(up)", "news"),
    *("predicted close", "fair open", "buy below", "sell above", "flags"),
    *("pre-market", "news alone", "earnings"),
)
_LEGEND = """\
Log returns. Close to close includes the overnight gap, which an order at the open cannot earn.
A move is the standard deviation of the return before it. News counts the articles about that company."""
_QUOTES_LEGEND = (
    "Pre-market is the move to a stock's last quote. News alone is close to close without quotes."
)
_NO_LIMITS = "No limits this morning: validation found no edge for this model on mornings with quotes."


def print_forecast(shown: "responses.Forecast", *, largest_only: bool = False) -> None:
    """Lines are never wrapped or cut to a terminal's width, since half a number misleads."""
    rows = sorted(shown["predictions"], key=lambda row: -row["log_return"])
    up = sum(row["direction"] == "up" for row in rows)
    print(
        f"{shown['date']}: {up:,} up and {len(rows) - up:,} down, "
        f"from {shown['articles']['used']:,} articles (model {shown['model']})"
    )
    used_quotes = any(row["news_log_return"] != row["log_return"] for row in rows)
    left_out = len(rows) - 2 * _EACH_WAY if largest_only else 0
    if left_out > 0:
        rows = rows[:_EACH_WAY] + rows[-_EACH_WAY:]
    # A column that no stock has a value for, such as prices on an empty database, would only push others out of sight.
    columns = [
        _aligned(title, cells, left=title in ("ticker", "flags", "earnings"))
        for title, *cells in zip(_TITLES, *(_cells(row, used_quotes) for row in rows), strict=True)
        if set(cells) != {_ABSENT}
    ]
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())
    if left_out > 0:
        print(f"The {_EACH_WAY} largest each way. `--all` adds {left_out:,} more, and `brief` gives reasons.")
    print(_LEGEND)
    if used_quotes:
        print(_QUOTES_LEGEND)
        if all("no_edge" in (row["flags"] or ()) for row in rows):
            print(_NO_LIMITS)


def _cells(row: Mapping[str, Any], used_quotes: bool) -> list[str]:
    def cell(name: str, form: str = "") -> str:
        return _ABSENT if row[name] is None else format(row[name], form)

    def price(name: str) -> str:
        # Under a dollar, a tick is a hundredth of a cent.
        return cell(name, ".4f" if (row[name] or 0) < 1 else ".2f")

    interval = f"{cell('log_return_low', '+.1%')} to {cell('log_return_high', '+.1%')}"
    return [
        row["ticker"],
        row["direction"],
        cell("probability_up", ".2f"),
        cell("log_return", "+.3%"),
        cell("expected_move", ".1%"),
        _ABSENT if row["log_return_low"] is None else interval,
        cell("open_to_close_log_return", "+.3%"),
        cell("open_to_close_expected_move", ".1%"),
        cell("open_to_close_direction"),
        cell("open_to_close_probability_up", ".2f"),
        cell("own_news"),
        *map(price, ("predicted_close", "fair_open", "buy_below", "sell_above")),
        "|".join(row["flags"] or ()) or _ABSENT,
        cell("pre_market_move", "+.2%"),
        cell("news_log_return", "+.3%") if used_quotes else _ABSENT,
        cell("earnings"),
    ]


def _aligned(title: str, cells: list[str], left: bool) -> list[str]:
    width = max(map(len, [title, *cells]))
    return [text.ljust(width) if left else text.rjust(width) for text in (title, *cells)]
