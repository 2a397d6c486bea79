"""Keeps text from running as a formula when a CSV file is opened in a spreadsheet, and undoes that on reading."""

import re

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guard(text: str) -> str:
    """A text that already looks guarded gets one more apostrophe, so that `unguard` restores it too."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell
