"""What an import did with each row, and its warnings."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date

from newsfactor.errors import InputError
from newsfactor.messages import Caveat, without_marks

MAX_EXAMPLES = 20
MAX_SHOWN = 5


class UnusableError(Exception):
    """Why a row is set aside, and the value at fault."""

    def __init__(self, reason: str, value: str = "") -> None:
        self.reason, self.value = reason, value


@dataclass
class Cases:
    """The rows that were set aside for one reason, or that one note is about. `examples` names the first."""

    count: int = 0
    examples: list[str] = field(default_factory=list)

    def add(self, example: str) -> None:
        self.count += 1
        if len(self.examples) < MAX_EXAMPLES:
            self.examples.append(example)

    def include(self, other: "Cases") -> None:
        self.count += other.count
        self.examples = (self.examples + other.examples)[:MAX_EXAMPLES]

    def listing(self, separator: str) -> str:
        more = self.count - len(self.examples)
        return separator.join([*self.examples, f"and {more:,} more"] if more else self.examples)


@dataclass
class Summary:
    """Every row read is added, replaces a stored one, is already there, or is set aside.

    `span` and `shown` tell how the input was read, for a dry run: its first and last trading day, and the first
    few lines under each of some headings.
    """

    read: int = 0
    added: int = 0
    replaced: int = 0
    already_there: int = 0
    set_aside: dict[str, Cases] = field(default_factory=dict)
    span: tuple[date, date] | None = None
    shown: dict[str, list[str]] = field(default_factory=dict)
    _notes: dict[tuple[str, str], Cases] = field(default_factory=dict)

    @property
    def set_aside_count(self) -> int:
        return sum(rows.count for rows in self.set_aside.values())

    @property
    def caveats(self) -> list[Caveat]:
        return [
            Caveat(code, f"{message}: {cases.listing('; ')}" if cases.count else message)
            for (code, message), cases in self._notes.items()
        ]

    def counts(self, label: str = "read") -> str:
        replaced = f", {self.replaced:,} replaced" if self.replaced else ""
        return (
            f"{self.read:,} {label}: {self.added:,} added{replaced}, "
            f"{self.already_there:,} already there, {self.set_aside_count:,} set aside"
        )

    def all_caveats(self, set_aside_code: str) -> list[Caveat]:
        """The notes, and one more for each reason that rows were set aside."""
        return self.caveats + [
            Caveat(set_aside_code, f"{rows.count:,} set aside, {reason}: {rows.listing('; ')}")
            for reason, rows in self.set_aside.items()
        ]

    def count(self, rows: int, added: int, replaced: int) -> None:
        """The rest of the rows were already there."""
        self.added += added
        self.replaced += replaced
        self.already_there += rows - added - replaced

    def skip(self, reason: str, where: str, value: str = "") -> None:
        self.set_aside.setdefault(reason, Cases()).add(f"{where}: {quote(value)}" if value else where)

    def note(self, code: str, message: str, case: str | None = None) -> None:
        """Says `message` once, however often it applies, followed by its cases."""
        cases = self._notes.setdefault((code, message), Cases())
        if case is not None:
            cases.add(case)

    def include(self, other: "Summary", reword: Callable[[str, str], str]) -> None:
        """Adds the rows that `other` read and set aside, and its notes. `reword` takes a code and a message."""
        self.read += other.read
        for reason, rows in other.set_aside.items():
            self.set_aside.setdefault(reword("", reason), Cases()).include(rows)
        for (code, message), cases in other._notes.items():
            self._notes.setdefault((code, reword(code, message)), Cases()).include(cases)

    def extend_span(self, days: Iterable[date]) -> None:
        every = {*days, *(self.span or ())}
        self.span = min(every), max(every)

    def show(self, heading: str, line: str) -> None:
        lines = self.shown.setdefault(heading, [])
        if len(lines) < MAX_SHOWN and line not in lines:
            lines.append(line)

    def require_usable_rows(self) -> None:
        if self.read and self.read == self.set_aside_count:
            reasons = "; ".join(f"{reason} ({rows.examples[0]})" for reason, rows in self.set_aside.items())
            raise InputError(f"no row can be used, of {self.read:,} read: {reasons}")


def quote(value: str) -> str:
    """A user's value for a message: short, and with whatever could upset a terminal escaped."""
    return without_marks(repr(str(value) if len(value) <= 60 else value[:57] + "..."))
