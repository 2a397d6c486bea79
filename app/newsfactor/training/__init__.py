"""Trains and adapts models. The same data and plan always give the same model."""
