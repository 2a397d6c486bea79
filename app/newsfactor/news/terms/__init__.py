"""The paper's y: terms, their counts and their intensities."""
