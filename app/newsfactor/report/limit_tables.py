"""The tables of what limit orders earned."""

from newsfactor.backtest.limit_study import (
    BEST_DAYS_SHARE,
    NEAREST_ORDERS,
    NEWS_SHUFFLES,
    TRIAL_RULE,
    WORSE_OPENS_BPS,
    LimitStudy,
)
from newsfactor.report.text_table import PERCENT, TextTable, interval, number
from newsfactor.trading.fills import LimitEarnings

_CONTROLS = {
    "previous_close": "limits around the previous close",
    "shuffled_news": "another day's news",
    "quotes_alone": "quotes alone",
}
_LABELS = {
    **{name: f"Compare: {words}" for name, words in _CONTROLS.items()},
    **{f"opens_worse_{bps}_bps": f"If fills were {bps} bp worse" for bps in WORSE_OPENS_BPS},
    "nearest_orders": f"With only the nearest {NEAREST_ORDERS} orders",
    "best_days_removed": f"Without the best {BEST_DAYS_SHARE:.0%} of days",
    "true_market_gap": "Hindsight: the market's open known",
    "true_market_gap_and_quotes": f"Hindsight: that, and the nearest {NEAREST_ORDERS} orders",
}
CEILING_NOTE = (
    "The hindsight figures are a ceiling: they use opening prices, which nobody knows in advance. Index futures and "
    "pre-market quotes come close, but cannot earn it all."
)


def limit_tables(limits: LimitStudy | None) -> list[TextTable]:
    if limits is None:
        return []
    cases = _cases(limits)
    return [_per_fill_table(limits, cases), _capital_table(cases)] if cases else []


def _cases(limits: LimitStudy) -> dict[str, LimitEarnings]:
    cases = {"The model's limits": limits.served} if limits.has_orders else {}
    if limits.has_orders and len(limits.by_year) > 1:
        cases |= {f"The model's limits, {year}": earned for year, earned in limits.by_year.items()}
    if limits.with_quotes.capital and len(limits.with_quotes.daily) < limits.served.days:
        cases["The model's limits, mornings with quotes"] = limits.with_quotes.earnings(limits.cost_bps)
    if limits.trial:
        cases[f"What if: limits {TRIAL_RULE.deviations:g} expected move away"] = limits.trial
    others = limits.controls | limits.stress | limits.ceiling
    return cases | {_LABELS[name]: earned for name, earned in others.items()}


def _per_fill_table(limits: LimitStudy, cases: dict[str, LimitEarnings]) -> TextTable:
    rows = []
    for label, earned in cases.items():
        bps = earned.per_fill_bps
        rows.append(
            [label, *(interval(each, 1) for each in (bps.hedged_net, bps.hedged_gross, bps.net, bps.gross))]
        )
    notes = [
        f"Each fill is opened at the open and closed at the close. Net pays {limits.cost_bps:g} bp a side. Hedged "
        "takes out the market's move (beta × the average stock's), at no cost."
    ]
    if limits.controls:
        words = _CONTROLS | {"shuffled_news": f"another day's news (the mean of {NEWS_SHUFFLES} shuffles)"}
        gains = (
            f"{interval(gain, 1)} over {words[name]}" for name, gain in limits.gain_over_controls.items()
        )
        notes.append(f"The model's lead, in hedged bp a fill: {', and '.join(gains)}.")
    if "quotes_alone" in limits.controls:
        notes.append(
            "The lead over the previous close includes what quotes did. Only the lead over quotes alone is due to news."
        )
    if limits.ceiling:
        notes.append(CEILING_NOTE)
    headers = ("", "Hedged, net", "Hedged, gross", "Net", "Gross")
    return TextTable("Limit orders, bp a fill", headers, rows, " ".join(notes))


def _capital_table(cases: dict[str, LimitEarnings]) -> TextTable:
    rows = [
        [
            label,
            interval(earned.fills_a_day, 1),
            number(earned.orders_a_day, 0),
            number(earned.capital_in_orders, 0),
            interval(earned.annual_return_hedged, 1, PERCENT),
            interval(earned.annual_return, 1, PERCENT),
        ]
        for label, earned in cases.items()
    ]
    return TextTable(
        "Limit orders and the capital that they need",
        ("", "Fills a day", "Orders a day", "Most orders in a day", "Hedged, % a year", "Unhedged, % a year"),
        rows,
        "A broker reserves buying power for every resting order, so returns are on the capital for the day with the "
        "most orders, after costs. “Nearest” means nearest to the stock's last quote, or without one to its previous "
        "close; with hindsight, to its open.",
    )
