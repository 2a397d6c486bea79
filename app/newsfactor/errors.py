"""The one family of errors that users see. The command line and the API each map it in one place."""


class NewsfactorError(Exception):
    """A failure whose message names its cause and, where there is one, the remedy."""

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class InputError(NewsfactorError):
    """A file, option or request that cannot be used as it is."""


class TooLargeError(InputError):
    """Input past a stated limit."""


class NotFoundError(NewsfactorError):
    """The forecast, stock or model asked for does not exist."""


class ModelFileError(NewsfactorError):
    """A model file that is corrupt or of a newer format."""


class UnavailableError(NewsfactorError):
    """The database cannot be used at the moment; trying again may work."""
