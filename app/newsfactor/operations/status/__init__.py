"""What is stored, and what in it looks wrong."""
