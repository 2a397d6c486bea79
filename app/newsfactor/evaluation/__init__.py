"""Scores, baselines and portfolios."""
