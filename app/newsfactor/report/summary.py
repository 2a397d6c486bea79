"""A backtest in the terminal."""

from rich.text import Text

from newsfactor.operations.backtest import Backtest
from newsfactor.report import tables
from newsfactor.report.terminal import open_console, print_table


def print_backtest(backtest: Backtest) -> None:
    console, study = open_console(), backtest.study
    console.print(tables.subtitle(backtest))
    console.print(f"\n{study.verdict.headline}", style="bold")
    for question, finding in tables.questions(study).items():
        console.print(Text.assemble((question, "bold"), " ", finding.text))
    for caveat in backtest.caveats:
        console.print(f"Warning: {caveat.message}", style="yellow")
    for table in (
        tables.accuracy_table(study),
        tables.skill_table(study),
        tables.quintile_table(study),
        tables.calibration_table(study),
        tables.trading_table(study),
        tables.cost_table(study),
        tables.placebo_table(study),
        tables.fold_table(backtest),
    ):
        if table:
            print_table(console, table)
