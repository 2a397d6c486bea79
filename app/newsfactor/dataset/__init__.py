"""Stored news and prices in memory, and the cache of their tokens."""
