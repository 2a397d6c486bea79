"""Answers polls from memory."""
