"""From article texts to term intensities."""
