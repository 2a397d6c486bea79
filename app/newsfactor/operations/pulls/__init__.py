"""Fetches news and prices from the configured sources, and stores them page by page."""
