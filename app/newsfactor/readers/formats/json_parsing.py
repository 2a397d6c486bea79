"""Parses JSON within limits, which are measured on the text before anything is built from it."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import orjson

from newsfactor.errors import InputError, TooLargeError
from newsfactor.readers.formats.input_files import MEGABYTE

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


class Limits(NamedTuple):
    """An element is any value, array or object. Parsed, each can take 100 bytes, however short its text."""

    depth: int = 32
    elements: int = 20_000_000


def parse_json(text: str, source: str, limits: Limits) -> Any:
    if len(text) > limits.elements or text.count("[") + text.count("{") > limits.depth:
        blocks = (text[start : start + MEGABYTE] for start in range(0, len(text), MEGABYTE))
        require_within(limits, blocks, source)
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        pass
    try:
        # The standard parser also takes what Python programs write: NaN, and half of a surrogate pair.
        return json.loads(text, strict=False)
    except ValueError as error:
        raise InputError(f"{source} is not valid JSON: {error}") from None


def require_within(limits: Limits, blocks: Iterable[str], source: str) -> None:
    """Stops at the first block of text that is past a limit."""
    depth = elements = 0
    in_string, open_escape = False, b""
    for block in blocks:
        data = (open_escape + block.encode(errors="surrogatepass")).replace(b"\\\\", b"").replace(b'\\"', b"")
        open_escape = b"\\" if data.endswith(b"\\") else b""
        marks = np.frombuffer(data.translate(None, _NOT_STRUCTURE), np.uint8)
        quotes = marks == ord('"')
        quoted = np.logical_xor.accumulate(quotes) ^ in_string
        in_string = bool(quoted[-1]) if len(quoted) else in_string
        marks = marks[~(quoted | quotes)]
        opens = (marks == ord("[")) | (marks == ord("{"))
        closes = (marks == ord("]")) | (marks == ord("}"))
        depths = depth + np.cumsum(opens.astype(np.int32) - closes)
        if depths.max(initial=0) > limits.depth:
            raise TooLargeError(f"{source} is nested deeper than the limit of {limits.depth} levels")
        depth = int(depths[-1]) if len(depths) else depth
        # Every element comes after an opening bracket or a comma.
        elements += len(marks) - int(closes.sum())
        if elements > limits.elements:
            raise TooLargeError(f"{source} is over the limit of {limits.elements:,} JSON elements; split it")
