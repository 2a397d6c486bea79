"""How a long task tells its caller where it is. Each front shows that in its own way."""

from typing import Protocol


class Progress(Protocol):
    def __call__(self, step: str, share: float | None = None, /) -> object:
        """With `share`, the part done of a step that reports often. Without, a step that is worth a line."""


def silent(step: str, share: float | None = None, /) -> None:
    """For callers that show nothing."""
