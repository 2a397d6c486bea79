"""Runs `train` and `backtest` as a user would, and lays out what they print as the tables of docs/results.md."""

import json
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from newsfactor.report.backtest_tables import WINDOW_NAMES
from newsfactor.report.text_table import BASIS_POINTS
from reproduce.datasets import newsfactor
from reproduce.tables import both, shown, table

Runs = dict[str, dict]


def backtest(url: str, model: Path | str, first: str, last: str) -> dict:
    return json.loads(
        newsfactor(url, "backtest", "--model", model, "--from", first, "--to", last, "--format", "json")
    )


def backtests(url: str, spans: Sequence[object], periods: dict, *options: object) -> Runs:
    """Trains once, and tests on each period."""
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.npz")
        newsfactor(url, "train", "--train", spans[0], "--validate", spans[1], "--out", model, *options)
        return {name: backtest(url, model, *days) for name, days in periods.items()}


def makes_no_call(run: dict) -> bool:
    """From open to close."""
    return any(warning["code"] == "no_open_to_close_forecast" for warning in run["warnings"])


def skill(title: str, runs: Runs) -> None:
    def cells(run: dict) -> list[str]:
        accuracy, ranking = both(run["accuracy"]["model"]), both(run["rank_ic"], 1, 3)
        if makes_no_call(run):
            accuracy[1] = ranking[1] = "no call"
        return [
            *accuracy,
            *both(run["accuracy"]["always_up"]),
            *ranking,
            f"{run['calibration']['error']:.3f}",
        ]

    table(
        title,
        "model | accuracy C | accuracy O | always up C | always up O | rank IC C | rank IC O | calibration error",
        ([name, *cells(run)] for name, run in runs.items()),
    )


def sizes(title: str, runs: Runs) -> None:
    def record(calls: dict) -> str:
        if not calls["count"]:
            return "none"
        return f"{calls['count']}: {100 * calls['claimed']:.0f} claimed, {shown(calls['came_true'], digits=0)} true"

    measures: dict[str, Callable[[dict], str]] = {
        "correlation with the move, for stocks in the news": lambda size: shown(
            size["own_news"]["correlation"], 1, 2
        ),
        "inside the 80% range, %": lambda size: shown(size["interval_coverage"]),
        "the same, for the stocks flagged for the biggest moves": lambda size: shown(
            size["most_raised"]["interval_coverage"]
        ),
        "those stocks moved this many times as much as usual": lambda size: shown(
            size["most_raised"]["times_usual_move"], 1
        ),
        "calls at 80% or more": lambda size: record(size["likely_calls"]),
        "calls at 90% or more": lambda size: record(size["sure_calls"]),
    }
    rows = ([name, *(measure(run["size"]) for run in runs.values())] for name, measure in measures.items())
    table(title, " | ".join(["measure", *runs]), rows)


def events(title: str, run: dict) -> None:
    rows = (
        [
            name,
            f"{event['count']:,}",
            *(
                shown(event[window], BASIS_POINTS, 0) if event[window]["count"] else "–"
                for window in WINDOW_NAMES
            ),
        ]
        for name, event in run["events"].items()
    )
    table(title, " | ".join(["event", "count", *map(str.lower, WINDOW_NAMES.values())]), rows)


def limit_orders(title: str, runs: Runs) -> None:
    cases = {
        "the model's limits": ["served"],
        "what if: one expected move away": ["trial"],
        "compare: limits around the previous close": ["controls", "previous_close"],
        "compare: another day's news": ["controls", "shuffled_news"],
        "compare: quotes alone": ["controls", "quotes_alone"],
        "opens 10 bp worse": ["stress", "opens_worse_10_bps"],
        "only the 50 nearest orders": ["stress", "nearest_orders"],
        "the best 5% of days removed": ["stress", "best_days_removed"],
        "hindsight: the market's true gap": ["ceiling", "true_market_gap"],
        "hindsight: that, and perfect quotes": ["ceiling", "true_market_gap_and_quotes"],
    }
    rows = []
    for period, run in runs.items():
        for name, keys in cases.items():
            case = run["limit_orders"]
            for key in keys:
                case = case and case.get(key)
            if case and case["fills"]:
                per_fill = (
                    shown(case["per_fill_bps"][kind], 1, 0) for kind in ("gross", "net", "hedged_net")
                )
                fills = f"{case['fills_a_day']['value']:.1f}"
                rows.append(
                    [
                        period,
                        name,
                        fills,
                        *per_fill,
                        shown(case["annual_return"]),
                    ]
                )
    table(
        title,
        "period | case | fills a day | bp a fill | after costs | hedged, after costs | % a year on capital",
        rows,
    )
