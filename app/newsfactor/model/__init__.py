"""The trained model: its file, its training and its forecasts."""
