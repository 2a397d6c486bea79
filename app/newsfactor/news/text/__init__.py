"""From an article's text to sentences and words, and the direction of each."""
