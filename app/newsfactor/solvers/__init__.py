"""Solvers for the sparse factor objective."""
