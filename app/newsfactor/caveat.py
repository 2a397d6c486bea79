"""A warning that travels with a result, and its form as a Python warning."""

from dataclasses import dataclass

from newsfactor.option_names import Spelling, spell


@dataclass(frozen=True)
class Caveat:
    """`code` is for programs and never changes. `message` is for people."""

    code: str
    message: str

    def spelled(self, spelling: Spelling) -> "Caveat":
        return Caveat(self.code, spell(self.message, spelling))


class NewsfactorWarning(UserWarning):
    """Something to know about an input or a result. `code` is for programs, and never changes."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code
