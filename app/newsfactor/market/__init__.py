"""Trading days, tickers and prices."""
