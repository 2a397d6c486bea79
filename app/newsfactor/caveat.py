"""A warning that travels with a result."""

from dataclasses import dataclass

from newsfactor.option_names import Spelling, spell


@dataclass(frozen=True)
class Caveat:
    """`code` is for programs and never changes. `message` is for people."""

    code: str
    message: str

    def spelled(self, spelling: Spelling) -> "Caveat":
        return Caveat(self.code, spell(self.message, spelling))
