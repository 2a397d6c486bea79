"""The routes. They parse parameters and hand over; the work is in `operations`."""
