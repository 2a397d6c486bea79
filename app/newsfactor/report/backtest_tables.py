"""The tables of a backtest, and their text in the terminal."""

from collections.abc import Callable

from rich.text import Text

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
from newsfactor.backtest.size_study import MOST_RAISED_SHARE, LikelihoodGains, SizeScores, SizeStudy
from newsfactor.backtest.study import Skill, Study
from newsfactor.backtest.study_caveats import INDICES, NO_OPEN_TO_CLOSE_FORECAST
from newsfactor.backtest.verdict import LEVEL, Finding
from newsfactor.market.horizons import CLOSE_TO_CLOSE, HORIZONS, OPEN_TO_CLOSE
from newsfactor.operations.models.backtesting import Backtest
from newsfactor.report.backtest_json import CEILING_NOTE, fold_document
from newsfactor.report.text_table import (
    BASIS_POINTS,
    HORIZON_HEADERS,
    MISSING,
    PERCENT,
    TextTable,
    interval,
    number,
    open_console,
    print_table,
)
from newsfactor.scoring.intervals import estimate_mean
from newsfactor.scoring.news_and_quotes import NewsAndQuotes
from newsfactor.scoring.sizes import LIKELY, SURE, TENTHS, SureCalls, Tenth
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


def name_of(key: str) -> str:
    return (
        f"{name_of(key.removesuffix('_net'))}, after costs" if key.endswith("_net") else _NAMES.get(key, key)
    )


def subtitle(backtest: Backtest) -> str:
    study, metadata = backtest.study, backtest.model.metadata
    model = f"Model {backtest.model.id} ({metadata.preset} preset{', SYNTHETIC data' if metadata.synthetic else ''})"
    made = f"learned from {metadata.learned_from}"
    if retraining := backtest.retraining:
        window = "a sliding" if retraining.sliding else "an expanding"
        made = f"retrained every {retraining.days} trading days on {window} window"
    return (
        f"{model}, {made}. Tested on {len(study.market.levels.columns):,} stocks and {len(study.days):,} days, "
        f"{study.market.days[0].date()} to {study.market.days[-1].date()}."
    )


def questions(study: Study) -> dict[str, Finding]:
    return {
        "Skill from close to close?": study.verdict.close_to_close,
        "Skill from open to close?": study.verdict.open_to_close,
        "Does it survive costs?": study.verdict.after_costs,
        "Do limit orders pay?": study.verdict.limit_orders,
    }


def warnings(backtest: Backtest) -> list[str]:
    """Less the one that the answers to `questions` give already."""
    return [caveat.message for caveat in backtest.caveats if caveat.code != NO_OPEN_TO_CLOSE_FORECAST.code]


def evidence_table(study: Study) -> TextTable:
    verdict, rows = study.verdict, []
    skills = {
        "direction": ("accuracy, points", "always up", 1, PERCENT),
        "ranking": ("rank IC", "zero", 3, 1),
    }
    findings = {CLOSE_TO_CLOSE: verdict.close_to_close, OPEN_TO_CLOSE: verdict.open_to_close}
    tried = [
        (f"{name_of(horizon)}: {label}", benchmark, finding.claims[name], digits, scale)
        for horizon, finding in study.shown(findings).items()
        for name, (label, benchmark, digits, scale) in skills.items()
    ]
    profits = {
        f"{name_of(name)}: bp a day after costs": claim
        for name, claim in study.shown(verdict.after_costs.claims).items()
    }
    if study.limits and study.limits.has_orders:
        profits["Limit orders: bp a fill, hedged, after costs"] = verdict.limit_orders.claims["profit"]
    tried += [(label, "cash", claim, 1, BASIS_POINTS) for label, claim in profits.items()]
    for label, benchmark, claim, digits, scale in tried:
        gains = (interval(gain, digits, scale) for gain in (claim.over_benchmark, claim.over_placebo))
        rows.append([label, benchmark, *gains, "yes" if claim.holds else "no"])
    return TextTable(
        "The evidence",
        ("Test", "Benchmark", "Lead over it", "Lead over shuffled days", "Passed"),
        rows,
        f"A test is passed when both intervals are above zero. They are {LEVEL:.0%} intervals, so that luck passes "
        "any of these tests less than one time in twenty. All other intervals are 95%." + _quotes_note(study),
        labels=2,
    )


def accuracy_table(study: Study) -> TextTable:
    cells = {
        name: {horizon: interval(score, 1, PERCENT) for horizon, score in scores.items()}
        for name, scores in study.accuracy.items()
    }
    if not study.has_open_to_close_calls:
        cells["model"][OPEN_TO_CLOSE] = "no call"
    rows = [["Model" if name == "model" else name_of(name), *row.values()] for name, row in cells.items()]
    return TextTable(
        "Accuracy of up and down calls, %",
        ("", *HORIZON_HEADERS),
        rows,
        "Square brackets hold 95% intervals. The rows below the model are simple rules that use no news, with the "
        "paper's names for them." + _quotes_note(study),
    )


def skill_table(study: Study) -> TextTable:
    skills = study.shown(study.skill).values()
    measures: dict[str, Callable[[Skill], str]] = {
        "Accuracy above always-up, points": lambda skill: interval(skill.gain_over_always_up, 1, PERCENT),
        "Matthews correlation": lambda skill: interval(skill.matthews, 3),
        "Daily rank IC": lambda skill: interval(skill.rank_ic, 3),
    }
    if any(skill.uses_prices for skill in skills):
        measures["Accuracy added by news, points"] = lambda skill: interval(
            skill.gain_from_news["accuracy"], 1, PERCENT
        )
        measures["Rank IC added by news"] = lambda skill: interval(skill.gain_from_news["rank_ic"], 3)
    rows = [[label, *map(measure, skills)] for label, measure in measures.items()]
    others = "quotes and past prices" if study.quotes else "past prices"
    note = "Rank IC is each day's rank correlation of forecasts with returns."
    if "Rank IC added by news" in measures:
        note += f" “Added by news” is the lead over the same model with {others} only."
    return TextTable("Skill", _headers(study), rows, note)


def quintile_table(study: Study) -> TextTable:
    labels = ("1 (lowest forecasts)", "2", "3", "4", "5 (highest)", "Highest minus lowest")
    quintiles = [skill.quintiles for skill in study.shown(study.skill).values()]
    columns = [[*each.returns, each.top_minus_bottom] for each in quintiles]
    rows = [
        [label, *(interval(mean, 1, BASIS_POINTS) for mean in means)]
        for label, *means in zip(labels, *columns, strict=True)
    ]
    return TextTable("Return by forecast quintile, bp a day before costs", _headers(study), rows)


def trading_table(study: Study) -> TextTable:
    digits = {"return": 3, "worst_day": 4, "max_drawdown": 4, "cvar": 4, "sharpe": 4}
    rows = [
        [name_of(name), *(number(metrics[metric], places) for metric, places in digits.items())]
        for name, metrics in study.shown(study.trading).items()
    ]
    limit_cost = (
        f" ({study.rules.limit_cost_bps:g} for limit orders)" if "limit_orders" in study.trading else ""
    )
    top_k = f" Top-k holds {study.rules.top} stocks." if "top_k" in study.shown(study.strategies) else ""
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
            interval(earned.daily_return, 1, BASIS_POINTS),
            interval(earned.daily_return_net, 1, BASIS_POINTS),
            interval(earned.break_even_bps, 1),
            number(earned.best_day, 0, BASIS_POINTS),
            number(earned.annual_sharpe_net, 2),
        ]
        for name, earned in study.shown(study.earnings).items()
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


def placebo_table(study: Study) -> TextTable:
    tried: list[tuple[str, Placebo | None, int, int]] = []
    for horizon, skill in study.shown(study.skill).items():
        tried.append((f"{name_of(horizon)}: accuracy, %", skill.accuracy_placebo, 1, PERCENT))
        tried.append((f"{name_of(horizon)}: rank IC", skill.rank_placebo, 3, 1))
    tried += [
        (f"{name_of(name)}: bp a day before costs", strategy.placebo, 1, BASIS_POINTS)
        for name, strategy in study.shown(study.strategies).items()
    ]
    rows = [
        [
            label,
            number(placebo.expected, digits, scale),
            interval(estimate_mean(placebo.daily_gain), digits, scale),
            number(placebo.p_value, 4),
        ]
        for label, placebo, digits, scale in tried
        if placebo
    ]
    return TextTable(
        "Could it be luck? The model against shuffled days",
        ("", "Shuffled", "Model's lead", "p-value"),
        rows,
        f"Each day gets the forecast made from another day's news{' and quotes' if study.quotes else ''}, in "
        f"{SHUFFLES:,} shuffles. The p-value is the share of shuffles that did as well as the model, in standard "
        "errors. It makes no allowance for testing several rows." + _quotes_note(study),
    )


def calibration_table(study: Study) -> TextTable | None:
    if not (calibration := study.calibration):
        return None
    rows = [
        [
            f"{part.lower:.1f} to {part.upper:.1f}",
            f"{part.count:,}",
            number(part.predicted, 1, PERCENT),
            interval(part.observed, 1, PERCENT),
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


def fold_table(backtest: Backtest) -> TextTable | None:
    rows = []
    for fold, model in backtest.folds:
        scored = fold_document(fold, model, backtest.study)
        rows += [
            [
                str(fold.test) if horizon == CLOSE_TO_CLOSE else "",
                name_of(horizon),
                interval(scored["accuracy"][horizon], 1, PERCENT),
                number(up.value if (up := scored["always_up_accuracy"][horizon]) else None, 1, PERCENT),
                interval(scored["rank_ic"][horizon], 3),
            ]
            for horizon in backtest.study.shown(backtest.study.skill)
            if horizon == CLOSE_TO_CLOSE or scored["accuracy"][horizon]
        ]
    headers = ("Tested on", "Horizon", "Accuracy, %", "Always up", "Rank IC")
    return TextTable("Walk-forward folds", headers, rows, labels=2) if rows else None


def _quotes_note(study: Study) -> str:
    return " The model used both news and quotes." if study.quotes else ""


def _headers(study: Study) -> tuple[str, ...]:
    return ("", *study.shown(dict(zip(HORIZONS, HORIZON_HEADERS, strict=True))).values())


WINDOW_NAMES = {
    OVERNIGHT: "Overnight (not tradable)",
    OPEN_TO_CLOSE: "Open to close",
    **{name: "Next day" if days == 1 else f"Next {days} days" for name, days in DAYS_AFTER.items()},
}
_NOTE = (
    "Mean log return less beta × the average stock's, before costs, with 95% intervals that allow for events on the "
    "same days and for overlapping windows. Good news comes first, then bad, and no sign is flipped: below zero, the "
    "stock lagged. A stock, morning and event count once, however many articles tell it; one stock can have several "
    "events on a morning. The overnight move is over by the open, and many headlines only report it. The next days "
    "run from that day's close. A window that lacks a price, or ends after the tested period, is left out. The longer "
    "windows also carry whatever the most written-about stocks did in this period. By luck alone, about one interval "
    "in twenty excludes zero, and more among rare events."
)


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
    return TextTable("Moves beyond the market after each event, bp", headers, rows, _NOTE)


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


def quote_table(scored: NewsAndQuotes | None) -> TextTable | None:
    if scored is None:
        return None
    columns = (scored.news_alone, scored.quotes_alone, scored.both, scored.gain_from_news)
    rows = []
    for horizon in HORIZONS:
        name, always_up = name_of(horizon), interval(scored.always_up[horizon], 1, PERCENT)
        rows += [
            [f"{name}: accuracy, %", *(interval(each.accuracy[horizon], 1, PERCENT) for each in columns)],
            [f"{name}: always up, %", always_up, always_up, always_up, ""],
            [f"{name}: rank IC", *(interval(each.rank_ic[horizon], 3) for each in columns)],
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


def _record_of(
    least: float, calls: Callable[[SizeScores], SureCalls]
) -> dict[str, Callable[[SizeScores], str]]:
    name = f"Calls at least {least:.0%} sure"
    return {
        f"{name}: count": lambda scores: f"{calls(scores).count:,}",
        f"{name}: days that had any": lambda scores: f"{calls(scores).days:,}",
        f"{name}: stated probability, %": lambda scores: number(calls(scores).claimed, 1, PERCENT),
        f"{name}: right, %": lambda scores: interval(calls(scores).came_true, 1, PERCENT),
    }


_FLAGGED = "Flagged for the biggest moves"
_ON_EARNINGS, _ON_OTHER_DAYS = "The same on earnings days, %", "The same on other days, %"
_MEASURES: dict[str, Callable[[SizeScores], str]] = {
    "Stocks in the news: stock-days": lambda scores: f"{scores.own_news.count:,}",
    "Stocks in the news: correlation of forecast and move": lambda scores: interval(
        scores.own_news.correlation, 3
    ),
    "Closed inside the 80% range, %": lambda scores: interval(scores.interval_coverage, 1, PERCENT),
    _ON_EARNINGS: lambda scores: interval(scores.interval_coverage_on_earnings, 1, PERCENT),
    _ON_OTHER_DAYS: lambda scores: interval(scores.interval_coverage_on_other_days, 1, PERCENT),
    f"{_FLAGGED}: stock-days": lambda scores: f"{scores.most_raised.count:,}",
    f"{_FLAGGED}: closed inside the range, %": lambda scores: interval(
        scores.most_raised.interval_coverage, 1, PERCENT
    ),
    f"{_FLAGGED}: moved, times as much as usual": lambda scores: interval(
        scores.most_raised.times_usual_move, 2
    ),
    **_record_of(LIKELY, lambda scores: scores.likely_calls),
    **_record_of(SURE, lambda scores: scores.sure_calls),
}
# More years than this do not fit side by side. The JSON has them all.
_MOST_YEARS = 3


def size_tables(study: Study) -> list[TextTable]:
    sizes, has_quotes = study.sizes, study.quotes is not None
    return [
        _score_table(sizes, has_quotes),
        _likelihood_table(sizes.log_likelihood_gain, has_quotes),
        _tenth_table(sizes),
    ]


def _score_table(sizes: SizeStudy, has_quotes: bool) -> TextTable:
    left_out = () if sizes.overall.interval_coverage_on_other_days else (_ON_EARNINGS, _ON_OTHER_DAYS)
    years = list(sizes.by_year.items())[-_MOST_YEARS:] if len(sizes.by_year) > 1 else []
    columns = {"All days": sizes.overall, **dict(years)}
    return TextTable(
        "Ranges, big moves and confident calls, close to close",
        ("", *columns),
        [
            [label, *map(measure, columns.values())]
            for label, measure in _MEASURES.items()
            if label not in left_out
        ],
        "A stock-day is one stock on one day. For the correlation, the market's move is taken out and each stock is "
        f"scaled by its recent volatility. The flagged {MOST_RAISED_SHARE:.1%} of stock-days have the largest expected "
        "move for their volatility."
        + (" The correlation uses news alone; the other rows use quotes too." if has_quotes else ""),
    )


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


def print_backtest(backtest: Backtest) -> None:
    console, study = open_console(), backtest.study
    console.print(subtitle(backtest))
    console.print(f"\n{study.verdict.headline}", style="bold")
    for question, finding in questions(study).items():
        console.print(Text.assemble((question, "bold"), " ", finding.text))
    if backtest.source:
        console.print(backtest.source.text)
    for warning in warnings(backtest):
        console.print(f"Warning: {warning}", style="yellow")
    for table in score_tables(backtest):
        if isinstance(table, str):
            console.print(f"\n{table}")
        else:
            print_table(console, table)


def score_tables(backtest: Backtest) -> list[TextTable | str]:
    """A sentence stands in for a table that cannot be made."""
    study = backtest.study
    tables = (
        accuracy_table(study),
        quote_table(study.quotes),
        skill_table(study),
        quintile_table(study),
        calibration_table(study),
        *size_tables(study),
        event_table(backtest.events),
        trading_table(study),
        cost_table(study),
        monthly_table(study),
        *limit_tables(study.limits),
        placebo_table(study),
        fold_table(backtest),
    )
    return [table for table in tables if table]
