"""A brief in words: for a terminal, as Markdown, and cut to the length of a message."""

import math
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.operations.forecasts.documents import some_tickers

Brief = dict[str, Any]
Row = dict[str, Any]

_TICKERS_NAMED = 12
_A_SECTOR_MOVE = 4
_LARGE_MOVE = 0.03
_LONGEST_HEADLINE = 160
_TERMINAL_WIDTH = 110
_NOT_A_TRADE = (
    "Moves are from the last close: mostly the overnight gap, which an order at the open cannot earn."
)


class Item(NamedTuple):
    """One line. `lead` is its start, in bold where that can be shown, and `detail` goes on a line of its own."""

    lead: str
    text: str = ""
    detail: str = ""


class Section(NamedTuple):
    heading: str
    items: Sequence[Item]


def _title(brief: Brief) -> str:
    day = brief["date"]
    late = " (made after the cutoff)" if brief["late"] and brief["revision"] else ""
    return f"Morning brief for {day:%A} {day.day} {day:%B %Y}{late}"


def _sections(brief: Brief) -> list[Section]:
    """The most pressing first, so that a message which has to be cut loses the least."""
    warnings = [Item("Warning:", each["message"]) for each in brief["warnings"] if each["level"] == "warning"]
    movers, watched = (
        [_stock(row, brief["movers"]) for row in brief[name]] for name in ("movers", "watchlist")
    )
    found = [
        Section("", [*warnings, _market(brief)]),
        Section("Largest movers", movers)
        if movers
        else Section("", [Item("", "No stock stands out this morning.")]),
        Section("Watchlist", watched),
        Section("", list(_earnings(brief))),
        _look_back(brief["previous"]),
        Section("", [Item("", _NOT_A_TRADE)]),
    ]
    return [section for section in found if section.items]


def as_text(brief: Brief) -> str:
    """For a terminal. Notes are left out."""
    lines = [_title(brief)]
    for heading, items in _sections(brief):
        lines += ["", heading] if heading else [""]
        indent = "  " if heading else ""
        for lead, text, detail in items:
            lines += _wrapped(f"{lead} {text}".strip(), indent, indent + "  ")
            lines += _wrapped(detail, " " * 6, " " * 6)
    return "\n".join(lines)


def as_markdown(brief: Brief, fits: Callable[[str], bool] = lambda _: True) -> str:
    """With as many whole lines from the start as `fits` allows, and then a last one that counts the others."""
    parts = [Section("", [Item(_title(brief))]), *_sections(brief)]
    total = sum(len(section.items) for section in parts)
    for kept in range(total, 0, -1):
        shown, left = [], kept
        for heading, items in parts:
            shown += [Section(heading, items[:left])] if left > 0 else []
            left -= len(items)
        more = [Section("", [Item("", f"({_count(total - kept, 'more line')})")])] if kept < total else []
        if fits(text := _markdown([*shown, *more])):
            break
    return text


def _markdown(parts: Sequence[Section]) -> str:
    def line(item: Item, in_a_list: bool) -> str:
        lead, text, detail = map(inert_in_markdown, item)
        first = f"**{lead}** {text}".strip() if lead else text
        return f"- {first}" + (f"  \n  {detail}" if detail else "") if in_a_list else first

    return "\n\n".join(
        "\n".join([f"**{heading}**\n", *(line(item, True) for item in items)])
        if heading
        else "\n\n".join(line(item, False) for item in items)
        for heading, items in parts
    )


def _wrapped(text: str, first: str, later: str) -> list[str]:
    return textwrap.wrap(
        one_line(text), _TERMINAL_WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def percent(log_return: float) -> str:
    """The change in price, which for a large move is not the log return."""
    shown = f"{math.expm1(log_return):+.1%}"
    return "0.0%" if shown[1:] == "0.0%" else shown


def _market(brief: Brief) -> Item:
    market, articles = brief["market"], brief["articles"]["used"]
    spread = f", give or take {market['expected_move']:.1%}" if market["expected_move"] else ""
    uses_quotes = brief["quotes"] and all(each["code"] != "quotes_not_used" for each in brief["warnings"])
    quotes = (
        f"pre-market prices of {_count(brief['quotes'], 'stock')}" if uses_quotes else "no pre-market prices"
    )
    text = f"{percent(market['log_return'])}{spread}; {market['probability_up']:.0%} likely to close up."
    return Item("Market", f"{text} From {_count(articles, 'article')} and {quotes}.")


def _stock(row: Row, movers: Sequence[Row]) -> Item:
    facts = [row["name"] or row["ticker"]]
    if row["pre_market_price"] is not None:
        facts.append(f"pre-market {row['pre_market_price']:,.2f} ({percent(row['pre_market_move'])})")
    if row["log_return_low"] is not None:
        facts.append(f"80% range {percent(row['log_return_low'])} to {percent(row['log_return_high'])}")
    if row["earnings"] == "tonight":
        facts.append("reports tonight")
    why = _reason(row) if row["reason"] else ""
    if row in movers:
        why = f"{why or _no_reason(row, movers)} {_old_news(row)}".rstrip()
    return Item(f"{row['ticker']} {percent(row['log_return'])}", ", ".join(facts), why)


def _reason(row: Row) -> str:
    reason = row["reason"]
    headline = one_line(reason["title"])
    if len(headline) > _LONGEST_HEADLINE:
        headline = headline[: _LONGEST_HEADLINE - 1].rstrip() + "…"
    peer = f"With {reason['about']}: " if reason["about"] != row["ticker"] else ""
    published = reason["published"] and reason["published"].astimezone(EXCHANGE_ZONE)
    return f"{peer}{headline}" + (f" ({published:%a %H:%M} ET)" if published else "")


def _no_reason(row: Row, movers: Sequence[Row]) -> str:
    alike = [
        each for each in movers if (each["sector"], each["direction"]) == (row["sector"], row["direction"])
    ]
    if row["earnings"] == "overnight":
        return "No news explains the move, but its results are due overnight or today."
    if row["sector"] and sum(each["reason"] is None for each in alike) >= _A_SECTOR_MOVE:
        return f"No news explains the move; {row['sector']} stocks are moving together."
    if row["own_news"]:
        return (
            f"No news explains the move: no cause was found in {_count(row['own_news'], 'article')} about it."
        )
    return "No news explains the move."


def _old_news(row: Row) -> str:
    """Headlines go on telling a large move in the present tense, and only a quote shows that it is over."""
    before = row["previous_day_log_return"] or 0.0
    if row["pre_market_move"] is None and abs(before) >= _LARGE_MOVE and before / row["log_return"] >= 1:
        return f"May be old news: it moved {percent(before)} the day before."
    return ""


def _earnings(brief: Brief) -> Iterator[Item]:
    for lead, tickers in (
        ("Results overnight or today:", brief["earnings_overnight"]),
        ("Reporting tonight:", brief["earnings_tonight"]),
    ):
        if tickers:
            yield Item(lead, some_tickers(tickers, _TICKERS_NAMED))


def _look_back(previous: Brief | None) -> Section:
    if previous is None:
        return Section("", [])
    market, scored = (
        previous["market"],
        [row for row in previous["movers"] if row["actual_log_return"] is not None],
    )
    outcome = f"said {percent(market['log_return'])}, was {percent(market['actual_log_return'])}"
    daytime = market["actual_open_to_close_log_return"]
    items = [Item("Market", outcome + ("." if daytime is None else f"; open to close {percent(daytime)}."))]
    if scored:
        spans = {"close to close": "actual_log_return", "open to close": "actual_open_to_close_log_return"}
        items.append(Item("Movers", "; ".join(_tally(scored, *span) for span in spans.items()) + "."))
    if wrong := [row for row in scored if (row["log_return"] > 0) != (row["actual_log_return"] > 0)]:
        items.append(Item("Wrong:", "; ".join(map(_said_and_was, wrong)) + "."))
    if previous["missed"]:
        items.append(Item("Missed:", "; ".join(map(_said_and_was, previous["missed"])) + "."))
    day: date = previous["date"]
    late = ", made after the cutoff" if previous["late"] else ""
    return Section(f"How the last brief did ({day:%A} {day.day} {day:%B}{late})", items)


def _tally(rows: Sequence[Row], span: str, member: str) -> str:
    known = [row for row in rows if row[member] is not None]
    if not known:
        return f"{span} not known"
    right = sum((row["log_return"] > 0) == (row[member] > 0) for row in known)
    return f"{right} of {len(known)} right {span} (always up: {sum(row[member] > 0 for row in known)})"


def _said_and_was(row: Row) -> str:
    return f"{row['ticker']} said {percent(row['log_return'])}, was {percent(row['actual_log_return'])}"


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


# Chat services find mentions, links and markup in any text, and share no way to escape them. So the characters that
# they look for give way to ones that look the same.
_LOOK_ALIKES = str.maketrans("@#<>[]*_`~|\\", "＠＃‹›［］∗＿ˋ∼∣⧵")
_INSIDE_AN_ADDRESS = re.compile(r"(?<=\S)\.(?=[^\W\d_]{2})|(?<=\d)\.(?=\d+\.\d)")
_SCHEME_OR_EMOJI = re.compile(r":(?=[^\s\d]|\d+:)")
_COMMAND = re.compile(r"(?<!\w)/(?=\w)")


def inert(text: str) -> str:
    """The same to a reader, but it can mention nobody, and becomes no link, command or markup."""
    text = _INSIDE_AN_ADDRESS.sub("․", one_line(text).translate(_LOOK_ALIKES))
    return _COMMAND.sub("∕", _SCHEME_OR_EMOJI.sub("꞉", text))


def inert_in_markdown(text: str) -> str:
    """Markdown also finds entities, and the start of a list or of a heading's underline."""
    text = re.sub(r"&(?=\w+;)", "&amp;", inert(text))
    return re.sub(r"^(\d*)([-+=.)])(?=\s|$|[-=])", r"\1\\\2", text)


def one_line(text: str) -> str:
    """Without line breaks, or the control characters that a terminal obeys."""
    return "".join(filter(str.isprintable, " ".join(text.split())))
