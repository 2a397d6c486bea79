"""Cuts a test period into folds, each with a training plan that ends before the fold begins."""

from dataclasses import dataclass
from datetime import date

from newsfactor.errors import InputError
from newsfactor.market.calendar import trading_calendar
from newsfactor.model.plan import Plan, Span
from newsfactor.option_names import option


@dataclass(frozen=True)
class Fold:
    plan: Plan
    test: Span


def plan_folds(template: Plan, test: Span, days: int, *, sliding: bool, earliest: date) -> list[Fold]:
    """Folds of `days` trading days, validated on as many days just before as `template` was.

    Training takes the days before those: back to the template's first, or as many as it had if `sliding`, but
    none before `earliest`.
    """
    calendar = trading_calendar()
    trained, validated = (
        len(calendar.days(span.first, span.last)) for span in (template.train, template.validation)
    )
    tested = calendar.days(test.first, test.last)
    folds = []
    for start in range(0, len(tested), days):
        fold = tested[start : start + days]
        validation = Span(calendar.previous_day(fold[0], validated), calendar.previous_day(fold[0]))
        first = calendar.previous_day(validation.first, trained) if sliding else template.train.first
        train = Span(max(first, earliest), calendar.previous_day(validation.first))
        if train.first > train.last:
            raise InputError(
                f"walk-forward has no days to train on before {fold[0]}: validation takes {validation}, and "
                f"training cannot begin before {train.first}; choose a later {option('start')}"
            )
        plan = template.model_copy(update={"train": train, "validation": validation})
        folds.append(Fold(plan, Span(fold[0], fold[-1])))
    return folds
