"""Studies of past forecasts against baselines, costs and luck, and the verdict."""
