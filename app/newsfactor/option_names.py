"""Lets a message name an option without knowing who reads it.

The command line writes `--date-order dmy`, Python `date_order="dmy"`, and a request may have no such option at all.
So a message marks the option, and each front spells the marks as it shows the message.
"""

import re
from collections.abc import Callable

# From an option's name and its value, which may be empty, to the words for them.
Spelling = Callable[[str, str], str]

_MARK = re.compile(r"‹([a-z_]+) ?([^‹›]*)›")
_ESCAPED_MARKS = str.maketrans({"‹": r"\u2039", "›": r"\u203a"})


def option(name: str, value: object = "") -> str:
    """`name` is spelled as in Python, such as `date_order`."""
    return f"‹{name} {without_marks(str(value))}›" if value != "" else f"‹{name}›"


def spell(message: str, spelling: Spelling) -> str:
    return _MARK.sub(lambda mark: spelling(mark[1], mark[2]), message)


def without_marks(text: str) -> str:
    """For a user's own text that a message quotes, so that it is never taken for an option."""
    return text.translate(_ESCAPED_MARKS)
