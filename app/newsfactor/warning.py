"""A caveat as a Python warning."""


class NewsfactorWarning(UserWarning):
    """Something to know about an input or a result. `code` is for programs, and never changes."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code
