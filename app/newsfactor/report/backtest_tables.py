"""The tables of a backtest's scores."""

from collections.abc import Callable

from newsfactor.backtest.placebo import SHUFFLES, Placebo
from newsfactor.backtest.study import Skill, Study
from newsfactor.backtest.study_caveats import INDICES, NO_OPEN_TO_CLOSE_FORECAST
from newsfactor.backtest.verdict import LEVEL, Finding
from newsfactor.market.horizons import CLOSE_TO_CLOSE, HORIZONS, OPEN_TO_CLOSE
from newsfactor.operations.models.backtesting import Backtest
from newsfactor.report.backtest_json import fold_document
from newsfactor.report.text_table import BASIS_POINTS, HORIZON_HEADERS, PERCENT, TextTable, interval, number
from newsfactor.scoring.intervals import estimate_mean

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
