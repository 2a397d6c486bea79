"""From tables to daily opens and closes."""
