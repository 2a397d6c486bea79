"""Stored news and prices in memory, and the cache that makes loading them quick."""
