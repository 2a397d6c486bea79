"""A backtest as a terminal table and as a page."""
