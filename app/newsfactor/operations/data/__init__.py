"""Import, export, removal and renaming. `kinds` has the table of the five kinds of data, and each kind a file."""
