"""Turns a comparison of figures into the words for its outcome: "$10.9B vs $11.5B Est" is "misses estimates".

Released models were trained on this reading, so a change to it must be one that their rules switch on.
"""

import re
from statistics import fmean

import pyarrow as pa
import pyarrow.compute as pc

_SCALES = {"k": 1e3, "m": 1e6, "b": 1e9, "t": 1e12}
# Closer to the estimate than this share of it is in line.
_IN_LINE = 0.002
WIDE_BEAT, WIDE_MISS = "widebeat", "widemiss"
# As shares of the result. Sales are foreseen far more closely than profit is.
_WIDE_IN_PROFIT, _WIDE_IN_SALES = 0.12, 0.03
# How far back a word such as "loss" or "inflation" can stand and still say what the figure is of.
_CONTEXT = 40

_NUMBER = r"\d{1,12}(?:,\d{3}){0,4}(?:\.\d{1,6})?"
_UNIT = r"(?: ?(?:billion|million|trillion|bln|mln|bn|mn|[kmbt]|cents?|cts|c|percent|pct)\b| ?%)?"
_AMOUNT = rf"(?:[-−+(]?[$€£]?[-−(]?){_NUMBER}\)?{_UNIT}\)?"
_RANGE = rf"(?<![\w.]){_AMOUNT}(?: ?(?:-|–|to|and) ?{_AMOUNT})?"
_ESTIMATE = r"(?:est|estimates?|consensus|expected|exp|expectations?|forecasts?|views?)\b\.?"
_WORDS = r"(?:[ /][a-z/'’]{1,14}){0,4}?"
_COMPARISON = re.compile(
    rf"(?P<actual>{_RANGE}){_WORDS}[,;]? \(?(?:vs?\.?|versus|against|compared (?:to|with)|i/b/e/s)"
    rf"(?P<between>(?: [a-z/'’.]{{1,14}}){{0,5}}?) (?P<expected>{_RANGE})(?P<after>{_WORDS} {_ESTIMATE})?",
    re.IGNORECASE,
)
_TARGET_CHANGE = re.compile(
    rf"(?P<target>(?:price target|target price|target|pt)(?: [\w.&'’-]{{1,20}}){{0,5}}?) "
    rf"(?:to (?P<new>\${_NUMBER}),? \(?from (?P<old>\${_NUMBER})|from (?P<from>\${_NUMBER}) to (?P<to>\${_NUMBER}))",
    re.IGNORECASE,
)
_PARTS = re.compile(
    rf"(?P<minus>(?<![\w%)])[-−(]\$?|\$[-−(])?(?P<number>{_NUMBER})\)?(?P<unit>{_UNIT})", re.I
)
_MARGIN = re.compile(
    rf"\b(?:(?P<sales>revenues?|sales)|eps|ffo) of (?P<actual>{_AMOUNT}){_WORDS} (?:(?P<beats>beats)|misses) by "
    rf"(?P<margin>{_AMOUNT})",
    re.IGNORECASE,
)
_NAMES_ESTIMATE = re.compile(rf"\b{_ESTIMATE}", re.IGNORECASE)
_RESULT = re.compile(
    r"\b(?:(?P<loss>loss|lps)|profit|eps|sales|revenues?|rev|earnings|income)\b", re.IGNORECASE
)
_WORTH_READING = r"(?i)\d.*\b(?:vs?|versus|against|compared|i/b/e/s)\b.*\d|from \$\d"


def with_margins(texts: pa.Array) -> pa.Array:
    """Puts `WIDE_BEAT` or `WIDE_MISS` after a result that is far from its estimate: "EPS of $2 beats by $1"."""
    found = pc.match_substring_regex(texts, r"(?i)(?:beats|misses) by \$")
    if not found.true_count:
        return texts
    read = [_MARGIN.sub(_marked_if_wide, text) for text in texts.filter(found).to_pylist()]
    return pc.replace_with_mask(texts, found, pa.array(read, texts.type))


def _marked_if_wide(result: re.Match[str]) -> str:
    wide = _WIDE_IN_SALES if result["sales"] else _WIDE_IN_PROFIT
    if abs(_middle(result["margin"])) <= wide * abs(_middle(result["actual"])):
        return result[0]
    return f"{result[0]} {WIDE_BEAT if result['beats'] else WIDE_MISS}"


def with_outcomes(texts: pa.Array, bad_things: str) -> pa.Array:
    """`bad_things` matches what is better low, such as inflation or costs."""
    found = pc.match_substring_regex(texts, _WORTH_READING)
    if not found.true_count:
        return texts

    def outcome(comparison: re.Match[str]) -> str:
        return _against_estimate(comparison, bad_things)

    read = [
        _TARGET_CHANGE.sub(_target_change, _COMPARISON.sub(outcome, text))
        for text in texts.filter(found).to_pylist()
    ]
    return pc.replace_with_mask(texts, found, pa.array(read, texts.type))


def _against_estimate(comparison: re.Match[str], bad_things: str) -> str:
    if not comparison["after"] and not _NAMES_ESTIMATE.search(comparison["between"]):
        return comparison[0]
    context = comparison.string[max(comparison.start() - _CONTEXT, 0) : comparison.start()].rpartition(", ")[
        2
    ]
    actual, expected = _middle(comparison["actual"]), _middle(comparison["expected"])
    about_estimate = comparison["between"] + (comparison["after"] or "")
    is_loss = _last_result(context) == "loss"
    if is_loss:
        actual = -abs(actual)
    if (_last_result(about_estimate) or ("loss" if is_loss else "")) == "loss":
        expected = -abs(expected)
    if abs(actual - expected) <= _IN_LINE * abs(expected):
        return "meets estimates"
    lower_is_better = not _last_result(context) and pc.match_substring_regex(context, bad_things).as_py()
    return "beats estimates" if (actual > expected) != lower_is_better else "misses estimates"


def _last_result(text: str) -> str:
    """ "loss", "profit" for any other kind of result, or nothing."""
    named = list(_RESULT.finditer(text))
    return "" if not named else "loss" if named[-1]["loss"] else "profit"


def _middle(written: str) -> float:
    """Of one amount or a range. In "$10.9-11.2B" the last unit holds for both ends."""
    ends = list(_PARTS.finditer(written))
    return fmean(
        (-1 if end["minus"] else 1) * _number(end["number"]) * _scale(end["unit"] or ends[-1]["unit"])
        for end in ends
    )


def _scale(unit: str) -> float:
    initial = unit.strip().lower()[:1]
    return 0.01 if initial == "c" else _SCALES.get(initial, 1)


def _number(written: str) -> float:
    return float(written.lstrip("$").replace(",", ""))


def _target_change(change: re.Match[str]) -> str:
    new, old = _number(change["new"] or change["to"]), _number(change["old"] or change["from"])
    return change[0] if new == old else f"{change['target']} {'raised' if new > old else 'lowered'}"
