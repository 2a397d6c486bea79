"""Scores of forecasts and of trading, with their intervals."""
