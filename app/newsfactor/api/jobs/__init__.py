"""Runs what parses, computes or writes, away from the polls."""
