"""A backtest in the terminal."""

from rich.text import Text

from newsfactor.operations.backtest import Backtest
from newsfactor.report import backtest_tables
from newsfactor.report.terminal import open_console, print_table


def print_backtest(backtest: Backtest) -> None:
    console, study = open_console(), backtest.study
    console.print(backtest_tables.subtitle(backtest))
    console.print(f"\n{study.verdict.headline}", style="bold")
    for question, finding in backtest_tables.questions(study).items():
        console.print(Text.assemble((question, "bold"), " ", finding.text))
    if backtest.source:
        console.print(backtest.source.text)
    for caveat in backtest.caveats:
        console.print(f"Warning: {caveat.message}", style="yellow")
    for table in (
        backtest_tables.accuracy_table(study),
        backtest_tables.skill_table(study),
        backtest_tables.quintile_table(study),
        backtest_tables.calibration_table(study),
        backtest_tables.trading_table(study),
        backtest_tables.cost_table(study),
        backtest_tables.placebo_table(study),
        backtest_tables.fold_table(backtest),
    ):
        if table:
            print_table(console, table)
