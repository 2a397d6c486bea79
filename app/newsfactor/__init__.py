"""Forecasts for US stocks from the morning's news.

The public Python interface is `newsfactor.client`. Every other module is internal and may change.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
