"""Backtests, models and briefs for people to read: as text, tables, figures and a page."""
