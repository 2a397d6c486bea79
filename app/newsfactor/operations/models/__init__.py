"""Training, adapting, testing and choosing models."""
