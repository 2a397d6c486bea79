"""Keeps other people's text, such as a headline, plain text wherever it is shown."""

import re

# Chat services find mentions, links and markup in any text, and share no way to escape them. So the characters that
# they look for give way to ones that look the same.
_LOOK_ALIKES = str.maketrans("@#<>[]*_`~|\\", "＠＃‹›［］∗＿ˋ∼∣⧵")
_INSIDE_AN_ADDRESS = re.compile(r"(?<=\S)\.(?=[^\W\d_]{2})|(?<=\d)\.(?=\d+\.\d)")
_SCHEME_OR_EMOJI = re.compile(r":(?=[^\s\d]|\d+:)")
_COMMAND = re.compile(r"(?<!\w)/(?=\w)")


def inert(text: str) -> str:
    """The same to a reader, but it can mention nobody, and becomes no link, command or markup."""
    text = _INSIDE_AN_ADDRESS.sub("․", one_line(text).translate(_LOOK_ALIKES))
    return _COMMAND.sub("∕", _SCHEME_OR_EMOJI.sub("꞉", text))


def inert_in_markdown(text: str) -> str:
    """Markdown also finds entities, and the start of a list or of a heading's underline."""
    text = re.sub(r"&(?=\w+;)", "&amp;", inert(text))
    return re.sub(r"^(\d*)([-+=.)])(?=\s|$|[-=])", r"\1\\\2", text)


def one_line(text: str) -> str:
    """Without line breaks, or the control characters that a terminal obeys."""
    return "".join(filter(str.isprintable, " ".join(text.split())))
