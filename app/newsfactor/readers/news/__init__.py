"""From tables to articles, each placed in its morning."""
