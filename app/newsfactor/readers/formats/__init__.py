"""From bytes to tables: finding files, decoding them, and one reader for each format."""
