"""The tables of a backtest, in the order of the page's sections."""

from newsfactor.backtest.event_study import DAYS_AFTER, OVERNIGHT, EventMoves
from newsfactor.backtest.limit_study import (
    BEST_DAYS_SHARE,
    NEAREST_ORDERS,
    NEWS_SHUFFLES,
    TRIAL_RULE,
    WORSE_OPENS_BPS,
    LimitStudy,
)
from newsfactor.backtest.placebo import SHUFFLES, Placebo
from newsfactor.backtest.quote_study import NewsAndQuotes
from newsfactor.backtest.size_study import MOST_RAISED_SHARE, LikelihoodGains, SizeScores, SizeStudy
from newsfactor.backtest.study import Study
from newsfactor.backtest.study_caveats import INDICES
from newsfactor.backtest.verdict import LEVEL, Claim
from newsfactor.market.horizons import CLOSE_TO_CLOSE, HORIZONS, OPEN_TO_CLOSE
from newsfactor.operations.models.backtesting import Backtest
from newsfactor.report.backtest_json import CEILING_NOTE
from newsfactor.report.text_table import (
    BASIS_POINTS,
    HORIZON_HEADERS,
    MISSING,
    PERCENT,
    Shown,
    TextTable,
    basis_points,
    correlation,
    interval,
    number,
    percent,
    score_row,
)
from newsfactor.scoring.intervals import estimate_mean
from newsfactor.scoring.sizes import LIKELY, SURE, TENTHS, Tenth
from newsfactor.trading.fills import LimitEarnings

_NAMES = {
    CLOSE_TO_CLOSE: "Close to close",
    OPEN_TO_CLOSE: "Open to close",
    "always_up": "Always up",
    "previous_x": "Always down (Previous X)",
    "previous_r": "Same as yesterday (Previous R)",
    "ar_x": "Own last 10 prices (AR(10) X)",
    "ar_r": "Own last 10 returns (AR(10) R)",
    "regress_x": "All stocks' last prices (Regress X)",
    "regress_r": "All stocks' last returns (Regress R)",
    "model": "Paper's strategy",
    "long_only": "Long-only",
    "long_short": "Long-short",
    "top_k": "Top-k",
    "limit_orders": "Limit orders",
    "u_bah": "Equal weight, held",
    "u_cbal": "Equal weight, open to close",
    "mvp_bah": "Min. variance, held",
    "mvp_cbal": "Min. variance, open to close",
    **INDICES,
}
WINDOW_NAMES = {
    OVERNIGHT: "Overnight (not tradable)",
    OPEN_TO_CLOSE: "Open to close",
    **{name: "Next day" if days == 1 else f"Next {days} days" for name, days in DAYS_AFTER.items()},
}
_LIMIT_CONTROLS = {
    "previous_close": "limits around the previous close",
    "shuffled_news": "another day's news",
    "quotes_alone": "quotes alone",
}
_LIMIT_CASES = {
    **{name: f"Compare: {words}" for name, words in _LIMIT_CONTROLS.items()},
    **{f"opens_worse_{bps}_bps": f"If fills were {bps} bp worse" for bps in WORSE_OPENS_BPS},
    "nearest_orders": f"With only the nearest {NEAREST_ORDERS} orders",
    "best_days_removed": f"Without the best {BEST_DAYS_SHARE:.0%} of days",
    "true_market_gap": "Hindsight: the market's open known",
    "true_market_gap_and_quotes": f"Hindsight: that, and the nearest {NEAREST_ORDERS} orders",
}
# More years than this do not fit side by side. The JSON has them all.
_MOST_YEARS = 3
_EVENT_NOTE = (
    "Mean log return less beta × the average stock's, before costs, with 95% intervals that allow for events on the "
    "same days and for overlapping windows. Good news comes first, then bad, and no sign is flipped: below zero, the "
    "stock lagged. A stock, morning and event count once, however many articles tell it; one stock can have several "
    "events on a morning. The overnight move is over by the open, and many headlines only report it. The next days "
    "run from that day's close. A window that lacks a price, or ends after the tested period, is left out. The longer "
    "windows also carry whatever the most written-about stocks did in this period. By luck alone, about one interval "
    "in twenty excludes zero, and more among rare events."
)


def name_of(key: str) -> str:
    """Of a horizon, baseline, strategy, portfolio or index."""
    if key.endswith("_net"):
        return f"{name_of(key.removesuffix('_net'))}, after costs"
    return _NAMES.get(key, key)


def _headers(study: Study) -> list[str]:
    headers = dict(zip(HORIZONS, HORIZON_HEADERS, strict=True))
    return ["", *(headers[horizon] for horizon in study.called_horizons)]


def _quotes_note(study: Study) -> str:
    return " The model used both news and quotes." if study.quotes else ""


def evidence_table(study: Study) -> TextTable:
    def row(label: str, benchmark: str, claim: Claim, shown: Shown) -> list[str]:
        passed = "yes" if claim.holds else "no"
        return [label, benchmark, shown(claim.over_benchmark), shown(claim.over_placebo), passed]

    verdict, rows = study.verdict, []
    findings = {CLOSE_TO_CLOSE: verdict.close_to_close, OPEN_TO_CLOSE: verdict.open_to_close}
    for horizon, finding in study.shown(findings).items():
        rows += [
            row(f"{name_of(horizon)}: accuracy, points", "always up", finding.claims["direction"], percent),
            row(f"{name_of(horizon)}: rank IC", "zero", finding.claims["ranking"], correlation),
        ]
    for name, claim in study.shown(verdict.after_costs.claims).items():
        rows.append(row(f"{name_of(name)}: bp a day after costs", "cash", claim, basis_points))
    if study.limits and study.limits.has_orders:
        claim = verdict.limit_orders.claims["profit"]
        rows.append(row("Limit orders: bp a fill, hedged, after costs", "cash", claim, basis_points))
    return TextTable(
        "The evidence",
        ("Test", "Benchmark", "Lead over it", "Lead over shuffled days", "Passed"),
        rows,
        f"A test is passed when both intervals are above zero. They are {LEVEL:.0%} intervals, so that luck passes "
        "any of these tests less than one time in twenty. All other intervals are 95%." + _quotes_note(study),
        labels=2,
    )


# Forecasts


def accuracy_table(study: Study) -> TextTable:
    model = score_row("Model", study.accuracy["model"], percent)
    if not study.has_open_to_close_calls:
        model[-1] = "no call"
    baselines = [
        score_row(name_of(name), scores, percent)
        for name, scores in study.accuracy.items()
        if name != "model"
    ]
    return TextTable(
        "Accuracy of up and down calls, %",
        ("", *HORIZON_HEADERS),
        [model, *baselines],
        "Square brackets hold 95% intervals. The rows below the model are simple rules that use no news, with the "
        "paper's names for them." + _quotes_note(study),
    )


def quote_table(scored: NewsAndQuotes | None) -> TextTable | None:
    if scored is None:
        return None
    columns = (scored.news_alone, scored.quotes_alone, scored.both, scored.gain_from_news)
    rows = []
    for horizon in HORIZONS:
        name, always_up = name_of(horizon), percent(scored.always_up[horizon])
        rows += [
            [f"{name}: accuracy, %", *(percent(each.accuracy[horizon]) for each in columns)],
            [f"{name}: always up, %", always_up, always_up, always_up, ""],
            [f"{name}: rank IC", *(correlation(each.rank_ic[horizon]) for each in columns)],
        ]
    rows.append(
        ["Error in the predicted open, bp", *(interval(each.fair_open_error_bps, 1) for each in columns)]
    )
    return TextTable(
        f"News and quotes, on the {scored.days:,} {'day' if scored.days == 1 else 'days'} with quotes",
        ("", "News alone", "Quotes alone", "Both", "Added by news"),
        rows,
        "Close to close includes the overnight gap, which quotes already show in part and no order at the open can "
        "earn. Open to close scores the same calls in the hours that can be traded. “Added by news” is how much better "
        "both are than quotes alone. Taking the previous close for the open would have missed by "
        f"{interval(scored.previous_close_error_bps, 1)} bp. All three also use past prices.",
    )


def skill_table(study: Study) -> TextTable:
    horizons = study.called_horizons
    rows = [
        score_row("Accuracy above always-up, points", study.scores["gain_over_always_up"], percent, horizons),
        score_row("Matthews correlation", study.scores["matthews"], correlation, horizons),
        score_row("Daily rank IC", study.scores["rank_ic"], correlation, horizons),
    ]
    note = "Rank IC is each day's rank correlation of forecasts with returns."
    if any(study.skill[horizon].uses_prices for horizon in horizons):
        rows += [
            score_row("Accuracy added by news, points", study.gain_from_news["accuracy"], percent, horizons),
            score_row("Rank IC added by news", study.gain_from_news["rank_ic"], correlation, horizons),
        ]
        others = "quotes and past prices" if study.quotes else "past prices"
        note += f" “Added by news” is the lead over the same model with {others} only."
    return TextTable("Skill", _headers(study), rows, note)


def fold_table(backtest: Backtest) -> TextTable | None:
    rows = []
    for fold, _ in backtest.folds:
        scores = backtest.study.scores_within(fold.test)
        for horizon in backtest.study.called_horizons:
            accuracy, always_up = scores["accuracy"][horizon], scores["always_up_accuracy"][horizon]
            if horizon == OPEN_TO_CLOSE and not accuracy:
                continue
            rows.append(
                [
                    str(fold.test) if horizon == CLOSE_TO_CLOSE else "",
                    name_of(horizon),
                    percent(accuracy),
                    number(always_up.value if always_up else None, 1, PERCENT),
                    correlation(scores["rank_ic"][horizon]),
                ]
            )
    headers = ("Tested on", "Horizon", "Accuracy, %", "Always up", "Rank IC")
    return TextTable("Walk-forward folds", headers, rows, labels=2) if rows else None


def quintile_table(study: Study) -> TextTable:
    labels = ("1 (lowest forecasts)", "2", "3", "4", "5 (highest)", "Highest minus lowest")
    quintiles = [skill.quintiles for skill in study.shown(study.skill).values()]
    columns = [[*each.returns, each.top_minus_bottom] for each in quintiles]
    rows = [
        [label, *(basis_points(mean) for mean in means)]
        for label, *means in zip(labels, *columns, strict=True)
    ]
    return TextTable("Return by forecast quintile, bp a day before costs", _headers(study), rows)


def calibration_table(study: Study) -> TextTable | None:
    if not (calibration := study.calibration):
        return None
    rows = [
        [
            f"{part.lower:.1f} to {part.upper:.1f}",
            f"{part.count:,}",
            number(part.predicted, 1, PERCENT),
            percent(part.observed),
        ]
        for part in calibration.bins
        if part.count
    ]
    return TextTable(
        "Calibration of probability_up, close to close",
        ("Probability", "Forecasts", "Predicted, %", "Went up, %"),
        rows,
        f"The probabilities were off by {calibration.error:.3f} on average ({calibration.error_equal_counts:.3f} in "
        f"ten groups of equal size). Brier score {interval(calibration.brier, 4)}: lower is better, and a coin "
        "scores 0.25.",
    )


# Size


def size_tables(study: Study) -> list[TextTable]:
    sizes, has_quotes = study.sizes, study.quotes is not None
    return [
        _range_table(sizes, has_quotes),
        _likelihood_table(sizes.log_likelihood_gain, has_quotes),
        _tenth_table(sizes),
    ]


def _range_table(sizes: SizeStudy, has_quotes: bool) -> TextTable:
    years = list(sizes.by_year.items())[-_MOST_YEARS:] if len(sizes.by_year) > 1 else []
    periods = {"All days": sizes.overall, **dict(years)}
    has_calendar = sizes.overall.interval_coverage_on_other_days is not None
    columns = [_range_column(scores, has_calendar) for scores in periods.values()]
    return TextTable(
        "Ranges, big moves and confident calls, close to close",
        ("", *periods),
        [[label, *(column[label] for column in columns)] for label in columns[0]],
        "A stock-day is one stock on one day. For the correlation, the market's move is taken out and each stock is "
        f"scaled by its recent volatility. The flagged {MOST_RAISED_SHARE:.1%} of stock-days have the largest expected "
        "move for their volatility."
        + (" The correlation uses news alone; the other rows use quotes too." if has_quotes else ""),
    )


def _range_column(scores: SizeScores, has_calendar: bool) -> dict[str, str]:
    """One period's cells, by the labels of their rows."""
    cells = {
        "Stocks in the news: stock-days": f"{scores.own_news.count:,}",
        "Stocks in the news: correlation of forecast and move": correlation(scores.own_news.correlation),
        "Closed inside the 80% range, %": percent(scores.interval_coverage),
    }
    if has_calendar:
        cells["The same on earnings days, %"] = percent(scores.interval_coverage_on_earnings)
        cells["The same on other days, %"] = percent(scores.interval_coverage_on_other_days)
    flagged, most_raised = "Flagged for the biggest moves", scores.most_raised
    cells[f"{flagged}: stock-days"] = f"{most_raised.count:,}"
    cells[f"{flagged}: closed inside the range, %"] = percent(most_raised.interval_coverage)
    cells[f"{flagged}: moved, times as much as usual"] = interval(most_raised.times_usual_move, 2)
    for least, calls in ((LIKELY, scores.likely_calls), (SURE, scores.sure_calls)):
        name = f"Calls at least {least:.0%} sure"
        cells[f"{name}: count"] = f"{calls.count:,}"
        cells[f"{name}: days that had any"] = f"{calls.days:,}"
        cells[f"{name}: stated probability, %"] = number(calls.claimed, 1, PERCENT)
        cells[f"{name}: right, %"] = percent(calls.came_true)
    return cells


def _likelihood_table(gains: LikelihoodGains, has_quotes: bool) -> TextTable:
    added = "news and quotes" if has_quotes else "news"
    rows = {
        "Past prices and any earnings calendar": gains.baseline,
        f"The model, which adds {added}": gains.model,
        f"Added by {added}": gains.model_over_baseline,
    }
    note = (
        "How well each tells big moves from small ones. One point is like having ranges 1% narrower than those from "
        "recent volatility, with no loss of fit (Laplace log likelihood × 100). Only size counts: every row is scored "
        "on the same forecast errors, and scaled to be right on average."
    )
    if has_quotes:
        note += (
            " For a stock with a quote, only the move that the quote had not shown counts, so the first row uses its "
            "open-to-close size. Stocks with and without a quote are scaled separately. Only the model sees how far a "
            "quote has moved, so its lead is not all due to news."
        )
    return TextTable(
        "Forecasting the size of moves, points better than recent volatility",
        ("", "Close to close", "Open to close"),
        [[label, *(interval(gain[horizon], 2) for horizon in HORIZONS)] for label, gain in rows.items()],
        note,
    )


def _tenth_table(sizes: SizeStudy) -> TextTable:
    def moved(tenths: list[Tenth], place: int) -> str:
        return interval(tenths[place].moved, 2) if tenths else MISSING

    columns = [sizes.by_tenth[group][horizon] for group in ("own_news", "all") for horizon in HORIZONS]
    labels = ["1 (lowest)", *map(str, range(2, TENTHS)), f"{TENTHS} (highest)"]
    return TextTable(
        "Actual moves, by decile of expected move",
        (
            "",
            "In the news, close to close",
            "In the news, open to close",
            "All, close to close",
            "All, open to close",
        ),
        [[label, *(moved(tenths, place) for tenths in columns)] for place, label in enumerate(labels)],
        "The mean size of the move beyond the market, up or down, as a multiple of the stock's daily volatility. "
        "Deciles are of the expected move in the same unit, which uses any earnings dates and quotes as well as news.",
    )


# Events


def event_table(events: dict[str, EventMoves] | None) -> TextTable | str:
    """A sentence, where there is nothing to show."""
    if events is None:
        return "No event study: this model counts words and reads no events."
    if not events:
        return "No event study: the model found no events in this period's news."
    rows = [
        [
            name,
            f"{event.count:,}",
            *(interval(event.moves[window].estimate, 0, BASIS_POINTS) for window in WINDOW_NAMES),
        ]
        for name, event in events.items()
    ]
    headers = ("Event", "Count", *WINDOW_NAMES.values())
    return TextTable("Moves beyond the market after each event, bp", headers, rows, _EVENT_NOTE)


# Trading


def trading_table(study: Study) -> TextTable:
    digits = {"return": 3, "worst_day": 4, "max_drawdown": 4, "cvar": 4, "sharpe": 4}
    rows = [
        [name_of(name), *(number(metrics[metric], places) for metric, places in digits.items())]
        for name, metrics in study.shown(study.trading).items()
    ]
    limit_cost = (
        f" ({study.rules.limit_cost_bps:g} for limit orders)" if "limit_orders" in study.trading else ""
    )
    top_k = f" Top-k holds {study.rules.top_k} stocks." if "top_k" in study.shown(study.strategies) else ""
    return TextTable(
        "Strategies, indices and portfolios",
        ("", "$1 became", "Worst day", "Max drawdown", "CVaR", "Daily Sharpe vs S&P 500"),
        rows,
        f"Rows marked “after costs” pay {study.rules.cost_bps:g} bp a side{limit_cost}; the others pay nothing."
        f"{top_k} Losses are fractions of capital, and CVaR is the mean of the worst 5% of days. The Sharpe ratio "
        "is the paper's: daily, on the return above the S&P 500's.",
    )


def monthly_table(study: Study) -> TextTable:
    monthly = study.shown(study.monthly_returns)
    shown = [name for name in monthly if name.endswith("_net")] + [study.reference]
    rows = [
        [month, *(number(monthly[name][month], 2, PERCENT) for name in shown)]
        for month in monthly[study.reference]
    ]
    headers = ("Month", *(name_of(name.removesuffix("_net")) for name in shown))
    return TextTable(
        "Monthly returns, %", headers, rows, f"After costs, except for {name_of(study.reference)}."
    )


def cost_table(study: Study) -> TextTable | None:
    rows = [
        [
            name_of(name),
            basis_points(earned.daily_return),
            basis_points(earned.daily_return_net),
            interval(earned.break_even_bps, 1),
            number(earned.best_day, 0, BASIS_POINTS),
            number(earned.annual_sharpe_net, 2),
        ]
        for name, earned in study.shown(study.profits).items()
    ]
    headers = (
        "",
        "A day, before costs",
        "A day, after costs",
        "Break-even cost",
        "Best day",
        "Annual Sharpe",
    )
    note = (
        "The break-even cost is the cost a side that would wipe out the profit, including any profit from a rising "
        "market. This Sharpe ratio is the usual one: annualised, after costs, against cash."
    )
    return TextTable("Profit and costs, bp", headers, rows, note) if rows else None


# Limits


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
    return cases | {_LIMIT_CASES[name]: earned for name, earned in others.items()}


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
        words = _LIMIT_CONTROLS | {
            "shuffled_news": f"another day's news (the mean of {NEWS_SHUFFLES} shuffles)"
        }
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
            percent(earned.annual_return_hedged),
            percent(earned.annual_return),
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


# Luck


def placebo_table(study: Study) -> TextTable:
    rows = []

    def add_row(label: str, placebo: Placebo | None, digits: int, scale: int = 1) -> None:
        if placebo:
            lead = interval(estimate_mean(placebo.daily_gain), digits, scale)
            rows.append([label, number(placebo.expected, digits, scale), lead, number(placebo.p_value, 4)])

    for horizon, skill in study.shown(study.skill).items():
        add_row(f"{name_of(horizon)}: accuracy, %", skill.accuracy_placebo, 1, PERCENT)
        add_row(f"{name_of(horizon)}: rank IC", skill.rank_placebo, 3)
    for name, strategy in study.shown(study.strategies).items():
        add_row(f"{name_of(name)}: bp a day before costs", strategy.placebo, 1, BASIS_POINTS)
    return TextTable(
        "Could it be luck? The model against shuffled days",
        ("", "Shuffled", "Model's lead", "p-value"),
        rows,
        f"Each day gets the forecast made from another day's news{' and quotes' if study.quotes else ''}, in "
        f"{SHUFFLES:,} shuffles. The p-value is the share of shuffles that did as well as the model, in standard "
        "errors. It makes no allowance for testing several rows." + _quotes_note(study),
    )
