"""The trained model: its file, its parts, its forecasts and their explanations."""
