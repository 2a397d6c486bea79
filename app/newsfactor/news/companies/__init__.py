"""Which companies a sentence is about."""
