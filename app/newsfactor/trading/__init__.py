"""From a forecast to limit prices, orders and fills."""
