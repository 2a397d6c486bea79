"""The former place of `Reader`."""

from newsfactor.store.transactions import Reader

__all__ = ["Reader"]
