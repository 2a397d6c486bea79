"""A backtest as one HTML page that needs no other file, host or script."""

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from newsfactor import __version__
from newsfactor.market.horizons import CLOSE_TO_CLOSE
from newsfactor.operations.models.backtesting import Backtest
from newsfactor.report import backtest_figures, backtest_tables, model_figures
from newsfactor.report.backtest_figures import event_figure
from newsfactor.report.backtest_tables import event_table, limit_tables, quote_table, size_tables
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
        subtitle=backtest_tables.subtitle(backtest),
        headline=backtest.study.verdict.headline,
        questions=backtest_tables.questions(backtest.study),
        warnings=backtest_tables.warnings(backtest),
        evidence=backtest_tables.evidence_table(backtest.study),
        sections={title: [block for block in blocks if block] for title, blocks in sections.items()},
        all_neighbours=neighbour_table(model, model.tickers),
        version=__version__,
    )


def _sections(backtest: Backtest) -> dict[str, list[Block]]:
    study, model, mentions = (
        backtest.study,
        backtest.newest_model,
        backtest.forecast.frame(backtest.forecast.own_news),
    )
    known = mentions[list(model.tickers)].sum().nlargest(_MOST_MENTIONED).index
    neighbours = neighbour_table(model, known)
    return {
        "Forecasts": [
            backtest.source.text if backtest.source else None,
            backtest_tables.accuracy_table(study),
            quote_table(study.quotes),
            backtest_tables.skill_table(study),
            backtest_tables.fold_table(backtest),
            backtest_figures.rolling_accuracy(study),
            backtest_figures.cumulative_rank_ic(study),
            backtest_tables.quintile_table(study),
            backtest_figures.quintiles(study),
            backtest_tables.calibration_table(study),
            backtest_figures.reliability(study),
            backtest_figures.accuracy_by_mentions(
                study, mentions, backtest.forecast.frame(backtest.forecast.news_log_return)
            ),
        ],
        "Size": [*size_tables(study)],
        "Events": [event_figure(backtest.events) if backtest.events else None, event_table(backtest.events)],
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
        "Limits": [study.verdict.limit_orders.text, *limit_tables(study.limits)],
        "Luck": [backtest_tables.placebo_table(study), backtest_figures.placebos(study)],
        "Words": [
            f"Words and stocks are those of the last fold's model, {model.id}." if backtest.folds else None,
            factor_table(model),
            model_figures.word_weights(model),
            down_day_table(backtest),
        ],
        "Stocks": [
            neighbour_note(model),
            model_figures.stock_map(model),
            model_figures.distance_matrix(model),
            model_figures.opposed_groups(study, model),
            neighbours if neighbours.rows else None,
        ],
    }


def down_day_table(backtest: Backtest) -> TextTable | None:
    skill, rows = backtest.study.skill[CLOSE_TO_CLOSE], []
    market = skill.returns.loc[backtest.study.days].mean(axis=1)
    for day, fall in market[market < 0].nsmallest(_WORST_DAYS).items():
        model = next((used for fold, used in backtest.folds if day.date() <= fold.test.last), backtest.model)
        y = backtest.forecast.intensities.loc[day, list(model.terms)]
        weighted = y * abs(model.W).sum(axis=0)
        from_news = backtest.forecast.frame(backtest.forecast.news_log_return).loc[
            day, skill.forecast.columns
        ]
        called_up = (from_news.dropna() > 0).mean()
        # Many terms can sit at the cap, and among those the ones that the model weighs come first.
        prominent = y[weighted.abs().sort_values(ascending=False, kind="stable").index].abs().nlargest(_WORDS)
        rows.append(
            [
                str(day.date()),
                _words(y[prominent.index]),
                _words(y[weighted[weighted != 0].abs().nlargest(_WORDS).index]),
                number(fall, 1, PERCENT),
                number(called_up, 0, PERCENT),
            ]
        )
    headers = ("Day", "Most unusual words", "Words that counted most", "Mean return, %", "Called up, %")
    note = (
        "The days when stocks fell most, close to close. A number says how unusual its word was that morning."
    )
    if backtest.study.quotes:
        note += " These calls use news alone."
    return TextTable("Words on the worst days", headers, rows, note, labels=3) if rows else None


def _words(intensities: pd.Series) -> str:
    return ", ".join(f"{term}\N{NO-BREAK SPACE}{y:+.1f}" for term, y in intensities.items() if y) or "none"
