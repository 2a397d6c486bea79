"""Whether full articles forecast as well as their headlines alone.

The articles are the morning's only news, and nothing is fitted to them. The model should not have seen their days.
"""

from dataclasses import asdict, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from newsfactor.dataset.loading import load_dataset
from newsfactor.model.file import load_model
from newsfactor.model.forecaster import forecast_span
from newsfactor.scoring import scores
from newsfactor.scoring.intervals import estimate, estimate_mean, estimate_ratio
from newsfactor.store.store import open_store
from reproduce.correlations import beyond_market, correlation, correlation_gain, daily_moments
from reproduce.datasets import files, newsfactor
from reproduce.tables import shown, table


def compare(model_file: Path, folder: Path) -> None:
    with TemporaryDirectory() as scratch:
        url = f"sqlite:///{scratch}/articles.db"
        for kind, paths in (files(folder) | {"news": sorted(folder.glob("articles*"))}).items():
            newsfactor(url, "import", kind, *paths)
        with open_store(url) as store, store.reading() as db:
            first, last = db.news_span()
            full = load_dataset(db, first, last)
    model, headlines = load_model(model_file), replace(full, articles=full.articles.assign(text=""))
    short, long = (forecast_span(model, dataset, first, last) for dataset in (headlines, full))

    rows = []
    for label, horizon, member in (
        ("C", "close_to_close", "log_return"),
        ("O", "open_to_close", "open_to_close_log_return"),
    ):
        returns = getattr(full.prices, horizon)().reindex_like(long.frame(long.log_return))
        hits = [scores.daily_hits(span.frame(getattr(span, member)), returns) for span in (short, long)]
        right = [each["hits"] for each in hits]
        found = [estimate_ratio(count, hits[0]["calls"]) for count in (*right, right[1] - right[0])]
        rows.append([f"accuracy {label}", *(shown(asdict(each)) for each in found)])
        rows.append(
            [f"always up {label}", *[shown(asdict(estimate_ratio(hits[0]["up"], hits[0]["calls"])))] * 2, "–"]
        )
        ranked = [scores.daily_rank_ic(span.frame(getattr(span, member)), returns) for span in (short, long)]
        found = [estimate_mean(each) for each in (*ranked, ranked[1] - ranked[0])]
        rows.append([f"rank IC {label}", *(shown(asdict(each), 1, 3) for each in found)])

    returns = full.prices.close_to_close().reindex_like(long.frame(long.log_return))
    cells = (long.frame(long.own_news) + short.frame(short.own_news) > 0) & returns.notna()
    moments = [
        daily_moments(beyond_market(span.frame(span.log_return), span), beyond_market(returns, span), cells)
        for span in (short, long)
    ]
    found = [estimate(each, correlation) for each in moments]
    found.append(estimate(np.hstack(moments), correlation_gain))
    rows.append(
        ["correlation with the move beyond the market", *(shown(asdict(each), 1, 3) for each in found)]
    )
    title = f"{len(full.articles):,} articles, {len(returns)} mornings, {cells.sum().sum():,} stock-days with own news"
    table(title, "measure | headlines | with bodies | difference", rows)
