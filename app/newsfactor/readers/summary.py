"""The account that every import gives of its rows."""

from dataclasses import dataclass, field

from newsfactor.caveat import Caveat
from newsfactor.errors import InputError
from newsfactor.option_names import without_marks

MAX_EXAMPLES = 20


@dataclass
class SetAside:
    """The rows left out for one reason. `examples` says where the first of them are."""

    count: int = 0
    examples: list[str] = field(default_factory=list)

    def add(self, example: str) -> None:
        self.count += 1
        if len(self.examples) < MAX_EXAMPLES:
            self.examples.append(example)

    def listing(self, separator: str) -> str:
        more = self.count - len(self.examples)
        return separator.join([*self.examples, f"and {more:,} more"] if more else self.examples)


@dataclass
class Summary:
    """Every row read is added, replaces a stored one, is already there, or is set aside."""

    read: int = 0
    added: int = 0
    replaced: int = 0
    already_there: int = 0
    set_aside: dict[str, SetAside] = field(default_factory=dict)
    _notes: dict[Caveat, SetAside] = field(default_factory=dict)

    @property
    def set_aside_count(self) -> int:
        return sum(rows.count for rows in self.set_aside.values())

    @property
    def caveats(self) -> list[Caveat]:
        return [
            Caveat(note.code, f"{note.message}: {cases.listing('; ')}") if cases.count else note
            for note, cases in self._notes.items()
        ]

    def skip(self, reason: str, where: str, value: str = "") -> None:
        self.set_aside.setdefault(reason, SetAside()).add(f"{where}: {quote(value)}" if value else where)

    def note(self, code: str, message: str, case: str | None = None) -> None:
        """Says `message` once, however often it applies, followed by its cases."""
        cases = self._notes.setdefault(Caveat(code, message), SetAside())
        if case is not None:
            cases.add(case)

    def require_usable_rows(self) -> None:
        if self.read and self.read == self.set_aside_count:
            reasons = "; ".join(f"{reason} ({rows.examples[0]})" for reason, rows in self.set_aside.items())
            raise InputError(f"no row can be used, of {self.read:,} read: {reasons}")


def quote(value: str) -> str:
    """A user's value for a message: short, and with whatever could upset a terminal escaped."""
    return without_marks(repr(str(value) if len(value) <= 60 else value[:57] + "..."))
