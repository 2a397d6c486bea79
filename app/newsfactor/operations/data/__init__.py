"""Changes and copies of what is stored: import, export, remove and rename."""
