"""Fetches news, prices, quotes and earnings dates from the configured sources, and stores them page by page."""
