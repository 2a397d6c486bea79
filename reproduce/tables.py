"""Markdown tables of estimates, as the docs show them."""

from collections.abc import Iterable, Sequence

from newsfactor.market.horizons import HORIZONS


def shown(estimate: dict, scale: float = 100, digits: int = 1) -> str:
    value = f"{scale * estimate['value']:z.{digits}f}"
    if estimate["low"] is None:
        return value
    return f"{value} ±{scale * (estimate['high'] - estimate['low']) / 2:.{digits}f}"


def both(estimates: dict, scale: float = 100, digits: int = 1) -> list[str]:
    return [shown(estimates[horizon], scale, digits) for horizon in HORIZONS]


def table(title: str, header: str, rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |")
