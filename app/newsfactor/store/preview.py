"""The former place of `Preview`."""

from newsfactor.store.transactions import Preview

__all__ = ["Preview"]
