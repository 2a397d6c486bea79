"""The former place of these."""

from newsfactor.operations.data.kinds import Selection, remove

__all__ = ["Selection", "remove"]
