"""Trains and backtests both presets on the Reuters and WSJ sets, and prints their tables of docs/results.md.

python -m reproduce.reuters REUTERS_FOLDER WSJ_FOLDER
"""

import sys
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from newsfactor.market.horizons import HORIZONS
from newsfactor.scoring.scores import accuracy
from reproduce.datasets import PAPER_SPANS, imported, stored
from reproduce.tables import both, shown, table
from reproduce.trials import backtests, limit_orders, makes_no_call, sizes, skill

YEARS = {"2012": ("2012-01-01", "2012-12-31"), "2013": ("2013-01-01", "2013-09-30")}
BOTH = {"both": ("2012-01-01", "2013-09-30")}
WSJ_SPANS, WSJ_TEST = (
    ("2000-04-01:2003-12-31", "2004-01-01:2004-12-31"),
    {"2005–06": ("2005-01-01", "2006-12-31")},
)
METRICS = {"return": ".2f", "worst_day": ".4f", "max_drawdown": ".4f", "cvar": ".4f", "sharpe": ".4f"}

# As published by Wong, Liu and Chiang, for 2012 and 2013.
PAPER_ACCURACY = {
    "model": (53.9, 55.7),
    "previous_x": (49.9, 46.9),
    "previous_r": (49.9, 49.1),
    "ar_x": (50.4, 49.5),
    "ar_r": (50.6, 50.9),
    "regress_x": (50.2, 51.4),
    "regress_r": (48.9, 50.8),
}
PAPER_TRADING = {
    "model": ("1.21 -0.0291 0.0606 -0.0126 0.0313", "1.56 -0.0170 0.0243 -0.0108 0.148"),
    "^GSPC": ("1.13 -0.0246 0.0993 -0.0171 –", "1.18 -0.0250 0.0576 -0.0170 –"),
    "^DJI": ("1.07 -0.0236 0.0887 -0.0159 -0.109", "1.15 -0.0234 0.0563 -0.0151 -0.0561"),
    "^IXIC": ("1.16 -0.0282 0.120 -0.0197 0.0320", "1.25 -0.0238 0.0518 -0.0179 0.117"),
    "u_bah": ("1.13 -0.0307 0.134 -0.0204 0.0029", "1.22 -0.0296 0.0647 -0.0196 0.0784"),
    "u_cbal": ("1.13 -0.0278 0.0869 -0.0178 -0.0036", "1.14 -0.0254 0.0480 -0.0169 -0.0453"),
    "mvp_bah": ("1.06 -0.0607 0.148 -0.0227 -0.0322", "1.24 -0.0329 0.0691 -0.0207 0.0447"),
    "mvp_cbal": ("1.09 -0.0275 0.115 -0.0172 -0.0182", "1.10 -0.0193 0.0683 -0.0154 -0.0531"),
}


def against_paper(default: dict, paper: dict) -> None:
    def accuracy(run: dict, key: str) -> list[str]:
        close_to_close, open_to_close = both(run["accuracy"][key])
        return [close_to_close, "no call" if key == "model" and makes_no_call(run) else open_to_close]

    rows = [("default preset", default, "model"), ("paper preset", paper, "model")]
    table(
        "Baselines",
        "accuracy | 2012 paper | 2012 C | 2012 O | 2013 paper | 2013 C | 2013 O",
        (
            [
                key,
                *(
                    cell
                    for year, figure in zip(YEARS, figures, strict=True)
                    for cell in (figure, *accuracy(paper[year], key))
                ),
            ]
            for key, figures in PAPER_ACCURACY.items()
        ),
    )
    rows += [(key, paper, key) for key in PAPER_TRADING if key != "model"]
    for number, year in enumerate(YEARS):
        lines = []
        for name, runs, key in rows:
            ours = runs[year]["trading"][key]
            cells = (
                "–" if ours[metric] is None else format(ours[metric], style)
                for metric, style in METRICS.items()
            )
            lines.append(
                [
                    name,
                    *(f"{a} ({b})" for a, b in zip(cells, PAPER_TRADING[key][number].split(), strict=True)),
                ]
            )
        table(f"Trading, {year}", " | ".join(["ours (paper)", *METRICS]), lines)


def knowing_the_gap(folder: Path) -> None:
    """A yardstick that looks ahead on purpose: morning news can say little more than where the market will open."""
    with stored(folder) as store, store.reading() as db:
        prices, tickers = db.prices(*db.price_span()), [stock.ticker for stock in db.stocks()]
    returns = [getattr(prices, horizon)()[tickers] for horizon in HORIZONS]
    gap = (returns[0] - returns[1]).mean(axis=1)
    calls = pd.DataFrame(dict.fromkeys(tickers, gap))
    table(
        "Calling every stock by the true mean overnight gap",
        "period | accuracy C | accuracy O",
        (
            [period, *(shown(asdict(accuracy(calls.loc[first:last], actual))) for actual in returns)]
            for period, (first, last) in (YEARS | BOTH).items()
        ),
    )


def main(reuters_folder: Path, wsj_folder: Path) -> None:
    reuters, wsj = imported(reuters_folder), imported(wsj_folder)
    presets = ("default", "paper")
    on_reuters = {
        preset: backtests(reuters, PAPER_SPANS, YEARS | BOTH, "--preset", preset) for preset in presets
    }
    on_wsj = {preset: backtests(wsj, WSJ_SPANS, WSJ_TEST, "--preset", preset) for preset in presets}
    for title, runs in (("Reuters", on_reuters), ("WSJ", on_wsj)):
        skill(
            title, {f"{preset}, {period}": run for preset in presets for period, run in runs[preset].items()}
        )
    sizes("Size, Reuters", on_reuters["default"])
    limit_orders("Limit orders, Reuters", on_reuters["default"])
    default = on_reuters["default"] | on_wsj["default"]
    table(
        "What the news adds to past prices",
        "period | accuracy C | accuracy O | rank IC C | rank IC O",
        (
            [
                period,
                *(shown(run["gain_from_news"][horizon]["accuracy"]) for horizon in HORIZONS),
                *(shown(run["gain_from_news"][horizon]["rank_ic"], 1, 3) for horizon in HORIZONS),
            ]
            for period, run in default.items()
        ),
    )
    table(
        "Break-even cost, bp a side",
        " | ".join(["strategy", *default]),
        (
            [name, *(shown(run["strategies"][name]["break_even_bps"], 1) for run in default.values())]
            for name in default["2013"]["strategies"]
        ),
    )
    table(
        "Verdicts",
        "period | verdict",
        ([period, run["verdict"]["headline"]] for period, run in default.items()),
    )
    table(
        "Neighbours in the same sector",
        "model | share | chance",
        (
            [
                f"{name}, {preset}",
                *(
                    f"{runs[preset][period]['neighbour_sector_share'][key]:.2f}"
                    for key in ("share", "chance")
                ),
            ]
            for name, runs, period in (("Reuters", on_reuters, "2013"), ("WSJ", on_wsj, "2005–06"))
            for preset in presets
        ),
    )
    against_paper(**on_reuters)
    knowing_the_gap(reuters_folder)
    skill(
        "Earlier cutoffs",
        {
            time: backtests(reuters, PAPER_SPANS, BOTH, "--cutoff", time)["both"]
            for time in ("06:00", "08:00", "09:00")
        },
    )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
