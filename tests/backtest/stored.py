"""Fills the test's database from a synthetic market, with changes."""

import json

import pandas as pd

PERIOD = ("--from", "2024-07-01", "--to", "2024-12-31")
FILES = {"stocks": "stocks", "prices": "prices", "indices": "prices", "news": "news"}


def store_market(cli, market, folder, **changes):
    """Each change takes that file's frame and returns the one to import, or None to leave the file out."""
    for name, kind in FILES.items():
        path = market / f"{name}.csv"
        if name in changes:
            changed = changes[name](pd.read_csv(path))
            if changed is None:
                continue
            path = folder / f"{name}.csv"
            changed.to_csv(path, index=False)
        cli("import", kind, path)


def recent(news):
    """Half the articles of `PERIOD` and of the month before, since news is what takes long to import."""
    return news[news["published"] > "2024-06"].iloc[::2]


def backtest(cli, model, *options):
    return json.loads(cli("backtest", "--model", model, "--format", "json", *options).out)


def codes(document):
    return {warning["code"] for warning in document["warnings"]}


def answers(document):
    return [document["verdict"][key]["answer"] for key in ("close_to_close", "open_to_close", "after_costs")]
