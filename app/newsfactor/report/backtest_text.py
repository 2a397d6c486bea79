"""A backtest in words and tables, as the terminal and a notebook show it."""

from rich.text import Text

from newsfactor.backtest.study import Study
from newsfactor.backtest.study_caveats import NO_OPEN_TO_CLOSE_FORECAST
from newsfactor.backtest.verdict import Finding
from newsfactor.operations.models.backtesting import Backtest
from newsfactor.report import backtest_tables
from newsfactor.report.text_table import TextTable, open_console, print_table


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


def subtitle(backtest: Backtest) -> str:
    study, metadata = backtest.study, backtest.model.metadata
    model = f"Model {backtest.model.id} ({metadata.preset} preset{', SYNTHETIC data' if metadata.synthetic else ''})"
    made = f"learned from {metadata.learned_from}"
    if retraining := backtest.retraining:
        window = "a sliding" if retraining.sliding else "an expanding"
        made = f"retrained every {retraining.days} trading days on {window} window"
    return (
        f"{model}, {made}. Tested on {len(study.market.tickers):,} stocks and {len(study.days):,} days, "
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


def score_tables(backtest: Backtest) -> list[TextTable | str]:
    """A sentence stands in for a table that cannot be made."""
    study = backtest.study
    tables = (
        backtest_tables.accuracy_table(study),
        backtest_tables.quote_table(study.quotes),
        backtest_tables.skill_table(study),
        backtest_tables.quintile_table(study),
        backtest_tables.calibration_table(study),
        *backtest_tables.size_tables(study),
        backtest_tables.event_table(backtest.events),
        backtest_tables.trading_table(study),
        backtest_tables.cost_table(study),
        backtest_tables.monthly_table(study),
        *backtest_tables.limit_tables(study.limits),
        backtest_tables.placebo_table(study),
        backtest_tables.fold_table(backtest),
    )
    return [table for table in tables if table]
