"""A backtest in the terminal."""

from rich.text import Text

from newsfactor.operations.models.backtesting import Backtest
from newsfactor.report import backtest_tables
from newsfactor.report.event_table import event_table
from newsfactor.report.limit_tables import limit_tables
from newsfactor.report.quote_table import quote_table
from newsfactor.report.size_tables import size_tables
from newsfactor.report.text_table import TextTable, open_console, print_table


def print_backtest(backtest: Backtest) -> None:
    console, study = open_console(), backtest.study
    console.print(backtest_tables.subtitle(backtest))
    console.print(f"\n{study.verdict.headline}", style="bold")
    for question, finding in backtest_tables.questions(study).items():
        console.print(Text.assemble((question, "bold"), " ", finding.text))
    if backtest.source:
        console.print(backtest.source.text)
    for warning in backtest_tables.warnings(backtest):
        console.print(f"Warning: {warning}", style="yellow")
    for table in score_tables(backtest):
        if isinstance(table, str):
            console.print(f"\n{table}")
        else:
            print_table(console, table)


def score_tables(backtest: Backtest) -> list[TextTable | str]:
    """A sentence stands in for a table that cannot be made."""
    study = backtest.study
    tables = (
        backtest_tables.accuracy_table(study),
        quote_table(study.quotes),
        backtest_tables.skill_table(study),
        backtest_tables.quintile_table(study),
        backtest_tables.calibration_table(study),
        *size_tables(study),
        event_table(backtest.events),
        backtest_tables.trading_table(study),
        backtest_tables.cost_table(study),
        backtest_tables.monthly_table(study),
        *limit_tables(study.limits),
        backtest_tables.placebo_table(study),
        backtest_tables.fold_table(backtest),
    )
    return [table for table in tables if table]
