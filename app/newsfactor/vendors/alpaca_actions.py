"""Reads Alpaca's records of corporate actions, which may be repeated or incomplete."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from math import prod
from typing import Any

from newsfactor.market.notices import Notice
from newsfactor.market.records import CorporateAction
from newsfactor.vendors.source import Actions, positive, unreadable_action

# Each type that is asked for, with the members that hold its symbol and its date.
ACTION_TYPES = {
    **dict.fromkeys(
        ("forward_split", "reverse_split", "stock_dividend", "cash_dividend"), ("symbol", "ex_date")
    ),
    "spin_off": ("source_symbol", "ex_date"),
    **dict.fromkeys(
        ("cash_merger", "stock_merger", "stock_and_cash_merger"), ("acquiree_symbol", "effective_date")
    ),
    "worthless_removal": ("symbol", "process_date"),
}

# From the parent's and the new shares' symbols, the new shares for each old one, and the ex-date. 0 if not known.
SpunOffWorth = Callable[[str, str, float, date], float]


class ActionReader:
    def __init__(self, spun_off_worth: SpunOffWorth) -> None:
        self._spun_off_worth = spun_off_worth
        # A record that comes twice has the same terms, while a special dividend beside the regular one has not.
        self._values: defaultdict[CorporateAction, dict[object, float]] = defaultdict(dict)
        self._unusable: list[Notice] = []

    def read(
        self,
        kind: str,
        records: Iterable[dict[str, Any]],
        ticker_of: Mapping[str, str],
        first: date,
        last: date,
    ) -> None:
        symbol, dated_by = ACTION_TYPES[kind]
        for record in records:
            if ticker := ticker_of.get(record.get(symbol, "")):
                try:
                    if first <= (day := date.fromisoformat(record[dated_by])) <= last:
                        self._read(kind, record, ticker, day)
                except (KeyError, TypeError, ValueError):
                    dated = record.get(dated_by) or record.get("process_date")
                    self._unusable.append(unreadable_action(ticker, kind.replace("_", " "), dated))

    def actions(self) -> Actions:
        merged = []
        for action, by_terms in self._values.items():
            values = sorted(by_terms.values())
            # The worth of several spin-offs is known only if that of each is.
            total = prod(values) if action.kind == "split" else sum(values) * all(values)
            merged.append(action._replace(value=total))
        return Actions(merged, self._unusable)

    def _read(self, kind: str, record: dict[str, Any], ticker: str, day: date) -> None:
        if kind == "cash_dividend":
            cash = positive(record["rate"])
            self._values[CorporateAction(ticker, day, "dividend")][cash, bool(record.get("special"))] = cash
        elif kind == "spin_off":
            child, shares = (
                record.get("new_symbol") or "",
                positive(record["new_rate"]) / positive(record["source_rate"]),
            )
            worth = self._spun_off_worth(record["source_symbol"], child, shares, day)
            self._values[CorporateAction(ticker, day, "spin_off")][child] = worth
        elif kind == "stock_dividend" or kind.endswith("_split"):
            ratio = _split_ratio(record)
            self._values[CorporateAction(ticker, day, "split")][round(ratio, 6)] = ratio
        # A company that is merged into its own new holding company keeps its symbol.
        elif "acquiree_symbol" not in record or record.get("acquirer_symbol") != record["acquiree_symbol"]:
            self._values[CorporateAction(ticker, day, "delisting")][kind] = 0.0


def _split_ratio(record: dict[str, Any]) -> float:
    if "rate" not in record:
        return positive(record["new_rate"]) / positive(record["old_rate"])
    # A stock dividend of 5% comes as 0.05 or as 1.05. Hardly any more than doubles the shares.
    rate = positive(record["rate"])
    return rate if rate > 1 else 1 + rate
