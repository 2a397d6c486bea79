"""The former place of `Writer`."""

from newsfactor.store.transactions import Writer

__all__ = ["Writer"]
