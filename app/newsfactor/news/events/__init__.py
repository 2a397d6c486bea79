"""What happened to a company, or to the market."""
