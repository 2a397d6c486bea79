"""Numbers as people and spreadsheets write them: `$1,234.50`, `1.234,50 €`, `1 234,5`, `(12.5)`."""

import math
import re
import unicodedata

from newsfactor.errors import InputError
from newsfactor.messages import option
from newsfactor.readers.options import DecimalMark
from newsfactor.readers.summary import quote
from newsfactor.readers.table import Number, Table

_DECORATION = re.compile(r"US\$|USD|EUR|GBP|[$€£¥'’\s\u200b\ufeff]|^=|\"")
_SHAPES: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?(?:[eE][+-]?\d+)?", re.ASCII),
    "comma": re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?(?:[eE][+-]?\d+)?", re.ASCII),
}
# Unless asked for decimals, Databento writes a price in billionths of a dollar, and the largest integer for none.
_BILLIONTHS = re.compile(r"\d{8,19}(?:\.0)?", re.ASCII)
_NO_PRICE = 9e18


def _readings(cell: str) -> dict[DecimalMark, float]:
    """The number under each decimal mark that fits."""
    text = _DECORATION.sub("", unicodedata.normalize("NFKC", cell[:100])).replace("−", "-")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    readings: dict[DecimalMark, float] = {}
    for mark, shape in _SHAPES.items():
        if shape.fullmatch(text):
            plain = text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", ".")
            try:
                readings[mark] = float(plain)
            except ValueError:
                continue
    return readings


def is_number(cell: str) -> bool:
    return isinstance(cell, Number) or bool(_readings(cell))


class NumberReader:
    """Reads the cells of some columns. Whether `1,234` is over a thousand is settled by the other cells."""

    def __init__(self, table: Table, roles: tuple[str, ...]) -> None:
        self._table = table
        self._mark = table.options.decimal or self._infer_mark(roles)
        self._may_be_billionths = "tsevent" in table.keys

    def read(self, cell: str, number: int) -> float:
        """NaN for what is not a number."""
        if self._may_be_billionths and _BILLIONTHS.fullmatch(cell):
            return math.nan if float(cell) >= _NO_PRICE else float(cell) / 1e9
        if self._mark == "point" or isinstance(cell, Number):
            try:
                return float(cell)
            except ValueError:
                pass
        readings = _readings(cell)
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), math.nan)
        if self._mark:
            return readings[self._mark]
        # Those who write thousands with a point also separate cells with semicolons.
        if "." in cell and self._table.delimiter != ";":
            return readings["point"]
        raise InputError(
            f"{self._table.where(number)}: {quote(cell)} may be {readings['point']:g} or {readings['comma']:g}, "
            f"and no row settles it; say which with {option('decimal', 'point')} or {option('decimal', 'comma')}"
        )

    def _infer_mark(self, roles: tuple[str, ...]) -> DecimalMark | None:
        """The most common decimal mark among the first 25 unambiguous cells."""
        marks: list[DecimalMark] = []
        for _, cell in self._table.values(*roles):
            readings = {"point": 0.0} if isinstance(cell, Number) else _readings(cell)
            if len(readings) == 1:
                marks.append("point" if "point" in readings else "comma")
                if len(marks) == 25:
                    break
        return max(marks, key=marks.count, default=None)
