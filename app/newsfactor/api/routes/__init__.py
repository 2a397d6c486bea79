"""The routes. Each is followed by its job, if it has work to do that would hold polls up."""
