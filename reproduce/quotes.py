"""What pre-market quotes and the earnings calendar add on the modern set's test year, as the tables of docs/results.md.

python -m reproduce.quotes REUTERS_FOLDER MODERN_FOLDER
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from reproduce.current import train_on_reuters
from reproduce.datasets import imported
from reproduce.tables import both, shown, table
from reproduce.trials import backtests, limit_orders

SPANS = ("2017-01-01:2022-06-30", "2022-07-01:2022-12-31")
WITH_QUOTES, WITHOUT_QUOTES, YEAR = "January to April", "May to December", "2023"
PERIODS = {
    WITH_QUOTES: ("2023-01-01", "2023-04-30"),
    WITHOUT_QUOTES: ("2023-05-01", "2023-12-31"),
    YEAR: ("2023-01-01", "2023-12-31"),
}


def side_by_side(found: dict) -> None:
    names = {
        "news alone": "news_alone",
        "quotes alone": "quotes_alone",
        "both": "both",
        "what the news adds to quotes": "gain_from_news",
    }
    rows = [
        [name, *both(each["accuracy"]), *both(each["rank_ic"], 1, 3), shown(each["fair_open_error_bps"], 1)]
        for name, each in zip(names, map(found.get, names.values()), strict=True)
    ]
    bare = [*both(found["always_up"]), "–", "–", shown(found["previous_close_error_bps"], 1)]
    table(
        f"{found['days']} mornings with quotes",
        "forecast | accuracy C | accuracy O | rank IC C | rank IC O | error of the open, bp",
        [["always up; the previous close", *bare], *rows],
    )


def sizes_by_calendar(runs: dict[str, dict]) -> None:
    sizes = [run["size"] for run in runs.values()]
    rows = [
        [f"inside the 80% range, {name}", *(shown(size[f"interval_coverage_on_{key}"]) for size in sizes)]
        for name, key in {"after a report": "earnings", "other days": "other_days"}.items()
    ]
    rivals = {
        "prices and the calendar": "baseline",
        "the model": "model",
        "what the model adds to them": "model_over_baseline",
    }
    for name, key in rivals.items():
        gains = (" and ".join(both(size["log_likelihood_gain"][key], 1)) for size in sizes)
        rows.append([f"gain in size, C and O: {name}", *gains])
    table("Size with the calendar", " | ".join(["measure", *runs]), rows)


def main(reuters_folder: Path, modern_folder: Path) -> None:
    with TemporaryDirectory() as folder:
        prior = Path(folder, "reuters.npz")
        train_on_reuters(reuters_folder, prior)
        runs = backtests(imported(modern_folder), SPANS, PERIODS, "--prior", prior)
    side_by_side(runs[WITH_QUOTES]["quotes"])
    sizes_by_calendar(runs)
    limit_orders("Limit orders with quotes", {WITH_QUOTES: runs[WITH_QUOTES]})


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
