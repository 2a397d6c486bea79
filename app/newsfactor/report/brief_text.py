"""A brief in words: for a terminal, as Markdown, and cut to the length of a message."""

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from newsfactor.market.calendar import EXCHANGE_ZONE
from newsfactor.messages import counted, first_few
from newsfactor.operations.brief import percent
from newsfactor.operations.responses import Brief, BriefRow, Outcome, Previous, Reason

_TICKERS_NAMED = 12
_LONGEST_HEADLINE = 160
_TERMINAL_WIDTH = 110
_NOT_A_TRADE = (
    "Moves are from the last close: mostly the overnight gap, which an order at the open cannot earn."
)


# Chat services find mentions, links and markup in any text, and share no way to escape them. So the characters that
# they look for give way to ones that look the same.
_LOOK_ALIKES = str.maketrans("@#<>[]*_`~|\\", "＠＃‹›［］∗＿ˋ∼∣⧵")
_INSIDE_AN_ADDRESS = re.compile(r"(?<=\S)\.(?=[^\W\d_]{2})|(?<=\d)\.(?=\d+\.\d)")
_SCHEME_OR_EMOJI = re.compile(r":(?=[^\s\d]|\d+:)")
_COMMAND = re.compile(r"(?<!\w)/(?=\w)")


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
    movers, watched = list(map(_stock, brief["movers"])), list(map(_stock, brief["watchlist"]))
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
        more = [Section("", [Item("", f"({counted(total - kept, 'more line')})")])] if kept < total else []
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


def _market(brief: Brief) -> Item:
    market, articles = brief["market"], brief["articles"]["used"]
    spread = f", give or take {market['expected_move']:.1%}" if market["expected_move"] else ""
    uses_quotes = brief["quotes"] and all(each["code"] != "quotes_not_used" for each in brief["warnings"])
    quotes = (
        f"pre-market prices of {counted(brief['quotes'], 'stock')}" if uses_quotes else "no pre-market prices"
    )
    text = f"{percent(market['log_return'])}{spread}; {market['probability_up']:.0%} likely to close up."
    return Item("Market", f"{text} From {counted(articles, 'article')} and {quotes}.")


def _stock(row: BriefRow) -> Item:
    facts = [row["name"] or row["ticker"]]
    if row["pre_market_price"] is not None and row["pre_market_move"] is not None:
        facts.append(f"pre-market {row['pre_market_price']:,.2f} ({percent(row['pre_market_move'])})")
    if row["log_return_low"] is not None and row["log_return_high"] is not None:
        facts.append(f"80% range {percent(row['log_return_low'])} to {percent(row['log_return_high'])}")
    if row["earnings"] == "tonight":
        facts.append("reports tonight")
    reason = _reason(row["reason"], row["ticker"]) if row["reason"] else ""
    why = f"{reason} {row['remark']}".strip()
    return Item(f"{row['ticker']} {percent(row['log_return'])}", ", ".join(facts), why)


def _reason(reason: Reason, ticker: str) -> str:
    headline = one_line(reason["title"])
    if len(headline) > _LONGEST_HEADLINE:
        headline = headline[: _LONGEST_HEADLINE - 1].rstrip() + "…"
    peer = f"With {reason['about']}: " if reason["about"] != ticker else ""
    published = reason["published"].astimezone(EXCHANGE_ZONE) if reason["published"] else None
    return f"{peer}{headline}" + (f" ({published:%a %H:%M} ET)" if published else "")


def _earnings(brief: Brief) -> Iterator[Item]:
    for lead, tickers in (
        ("Results overnight or today:", brief["earnings_overnight"]),
        ("Reporting tonight:", brief["earnings_tonight"]),
    ):
        if tickers:
            yield Item(lead, first_few(tickers, _TICKERS_NAMED))


def _look_back(previous: Previous | None) -> Section:
    if previous is None:
        return Section("", [])
    market = previous["market"]
    scored = [row for row in previous["movers"] if row["actual_log_return"] is not None]
    outcome = f"said {percent(market['log_return'])}, was {percent(market['actual_log_return'])}"
    daytime = market["actual_open_to_close_log_return"]
    items = [Item("Market", outcome + ("." if daytime is None else f"; open to close {percent(daytime)}."))]
    if scored:
        overall = _tally("close to close", [(row["log_return"], row["actual_log_return"]) for row in scored])
        daytime_pairs = [(row["log_return"], row["actual_open_to_close_log_return"]) for row in scored]
        items.append(Item("Movers", f"{overall}; {_tally('open to close', daytime_pairs)}."))
    if wrong := [row for row in scored if (row["log_return"] > 0) != ((row["actual_log_return"] or 0) > 0)]:
        items.append(Item("Wrong:", "; ".join(map(_said_and_was, wrong)) + "."))
    if previous["missed"]:
        items.append(Item("Missed:", "; ".join(map(_said_and_was, previous["missed"])) + "."))
    day = previous["date"]
    late = ", made after the cutoff" if previous["late"] else ""
    return Section(f"How the last brief did ({day:%A} {day.day} {day:%B}{late})", items)


def _tally(horizon: str, said_and_was: Sequence[tuple[float, float | None]]) -> str:
    known = [(said, was) for said, was in said_and_was if was is not None]
    if not known:
        return f"{horizon} not known"
    right = sum((said > 0) == (was > 0) for said, was in known)
    rose = sum(was > 0 for _, was in known)
    return f"{right} of {len(known)} right {horizon} (always up: {rose})"


def _said_and_was(row: Outcome) -> str:
    return f"{row['ticker']} said {percent(row['log_return'])}, was {percent(row['actual_log_return'] or 0)}"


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
