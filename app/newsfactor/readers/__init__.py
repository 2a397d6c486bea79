"""Files and request bodies, as users have them, into clean records."""
