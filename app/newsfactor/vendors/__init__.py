"""Live sources of news and prices. Each vendor is one file; `connection` holds what they share."""
