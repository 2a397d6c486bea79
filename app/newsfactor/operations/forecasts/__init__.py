"""Making, showing, listing and scoring stored forecasts."""
