"""Trains a model. The same data and plan always give the same model."""

from newsfactor.model.training.run import train

__all__ = ["train"]
