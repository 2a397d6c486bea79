"""Single values as people and vendors write them: times, numbers and tickers."""
