"""Trains a model. The same data and plan always give the same model."""

from newsfactor.training.run import train

__all__ = ["train"]
