"""The table of news alone, quotes alone and both."""

from newsfactor.market.horizons import HORIZONS
from newsfactor.report.backtest_tables import name_of
from newsfactor.report.text_table import PERCENT, TextTable, interval
from newsfactor.scoring.news_and_quotes import NewsAndQuotes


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
