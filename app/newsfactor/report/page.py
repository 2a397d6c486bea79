"""A backtest as one HTML page that needs no other file, host or script."""

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from newsfactor import __version__
from newsfactor.operations.models.backtesting import Backtest
from newsfactor.report import backtest_figures, backtest_tables, backtest_text, model_figures
from newsfactor.report.drawing import Picture, report_style
from newsfactor.report.model_summary import factor_table, neighbour_note, neighbour_table
from newsfactor.report.text_table import PERCENT, TextTable, number

_WORST_DAYS = 10
_WORDS = 6
_MOST_MENTIONED = 12

Block = TextTable | Picture | str | None


def render_page(backtest: Backtest) -> str:
    with report_style():
        sections = _sections(backtest)
    templates = Environment(
        loader=PackageLoader("newsfactor.report", "."), autoescape=True, undefined=StrictUndefined
    )
    templates.tests["table"] = lambda block: isinstance(block, TextTable)
    model = backtest.newest_model
    return templates.get_template("page.html").render(
        subtitle=backtest_text.subtitle(backtest),
        headline=backtest.study.verdict.headline,
        questions=backtest_text.questions(backtest.study),
        warnings=backtest_text.warnings(backtest),
        evidence=backtest_tables.evidence_table(backtest.study),
        sections={title: [block for block in blocks if block] for title, blocks in sections.items()},
        all_neighbours=neighbour_table(model, model.tickers),
        version=__version__,
    )


def _sections(backtest: Backtest) -> dict[str, list[Block]]:
    study, model, forecast = backtest.study, backtest.newest_model, backtest.forecast
    mentions = forecast.frame(forecast.own_news)[list(model.tickers)].sum()
    neighbours = neighbour_table(model, mentions.nlargest(_MOST_MENTIONED).index)
    return {
        "Forecasts": [
            backtest.source.text if backtest.source else None,
            backtest_tables.accuracy_table(study),
            backtest_tables.quote_table(study.quotes),
            backtest_tables.skill_table(study),
            backtest_tables.fold_table(backtest),
            backtest_figures.rolling_accuracy(study),
            backtest_figures.cumulative_rank_ic(study),
            backtest_tables.quintile_table(study),
            backtest_figures.quintiles(study),
            backtest_tables.calibration_table(study),
            backtest_figures.reliability(study),
            backtest_figures.accuracy_by_mentions(study, forecast),
        ],
        "Size": [*backtest_tables.size_tables(study)],
        "Events": [
            backtest_figures.event_figure(backtest.events) if backtest.events else None,
            backtest_tables.event_table(backtest.events),
        ],
        "Trading": [
            backtest_tables.trading_table(study),
            backtest_figures.against_benchmarks(study),
            backtest_figures.strategies(study),
            backtest_figures.underwater(study),
            backtest_tables.monthly_table(study),
            backtest_tables.cost_table(study),
            backtest_figures.cost_curves(study),
            backtest_figures.daily_weights(study, model),
        ],
        "Limits": [study.verdict.limit_orders.text, *backtest_tables.limit_tables(study.limits)],
        "Luck": [backtest_tables.placebo_table(study), backtest_figures.placebos(study)],
        "Words": [
            f"Words and stocks are those of the last fold's model, {model.id}." if backtest.folds else None,
            factor_table(model),
            model_figures.word_weights(model),
            _down_day_table(backtest),
        ],
        "Stocks": [
            neighbour_note(model),
            model_figures.stock_map(model),
            model_figures.distance_matrix(model),
            model_figures.opposed_groups(study, model),
            neighbours if neighbours.rows else None,
        ],
    }


def _down_day_table(backtest: Backtest) -> TextTable | None:
    study, forecast, rows = backtest.study, backtest.forecast, []
    from_news = forecast.frame(forecast.news_log_return)[study.market.tickers]
    mean_returns = study.market.returns.close_to_close.loc[study.days].mean(axis=1)
    for day, mean_return in mean_returns[mean_returns < 0].nsmallest(_WORST_DAYS).items():
        model = backtest.model_on(day.date())
        y = forecast.intensities.loc[day, list(model.terms)]
        influence = (y * abs(model.W).sum(axis=0)).abs()
        most_influential = influence[influence != 0].nlargest(_WORDS).index
        # Many terms can sit at the cap, and among those the ones that the model weighs come first.
        by_influence = influence.sort_values(ascending=False, kind="stable").index
        most_unusual = y[by_influence].abs().nlargest(_WORDS).index
        called_up = (from_news.loc[day].dropna() > 0).mean()
        rows.append(
            [
                str(day.date()),
                _words(y[most_unusual]),
                _words(y[most_influential]),
                number(mean_return, 1, PERCENT),
                number(called_up, 0, PERCENT),
            ]
        )
    headers = ("Day", "Most unusual words", "Words that counted most", "Mean return, %", "Called up, %")
    note = (
        "The days when stocks fell most, close to close. A number says how unusual its word was that morning."
    )
    if study.quotes:
        note += " These calls use news alone."
    return TextTable("Words on the worst days", headers, rows, note, labels=3) if rows else None


def _words(intensities: pd.Series) -> str:
    return ", ".join(f"{term}\N{NO-BREAK SPACE}{y:+.1f}" for term, y in intensities.items() if y) or "none"
