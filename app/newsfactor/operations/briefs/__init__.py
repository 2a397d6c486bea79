"""The morning brief: what will move, how far and why, and how the last one turned out."""
