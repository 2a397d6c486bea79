"""What a source of news is like: its clock, its coverage and its grade."""
