"""Splits many texts into words at once, with array operations on their bytes.

A word is a run of letters, digits and `&`, in lower case and without accents. Initials are joined, so "U.S." is
"us". Capitals and punctuation survive as flags on each token, for name matching and for clause boundaries.
"""

import codecs
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

CAPITAL = 1  # begins with a capital or a digit
ALL_CAPITALS = 2
CLAUSE = 4  # the first word of a sentence, or one after a comma, semicolon, colon or bracket
SENTENCE = 8

# Batches of this many bytes or tokens keep the temporary arrays in the processor's cache.
_BATCH = 1 << 19
_END = "\x1e"
_OTHER, _LOWER, _UPPER, _DIGIT, _PAUSE, _STOP, _LINE, _HARD_STOP = range(8)
_PUNCTUATION = {"‘": "'", "’": "'", "ʼ": "'", "—": ";", "。": _END}


def _kind(byte: int) -> int:
    character = chr(byte)
    if byte >= 128 or character.islower():
        return _LOWER
    if character.isupper() or character == "&":
        return _UPPER
    if character.isdigit():
        return _DIGIT
    marks = {",;:()": _PAUSE, ".!?": _STOP, "\n": _LINE, _END: _HARD_STOP}
    return next((kind for group, kind in marks.items() if character in group), _OTHER)


_KINDS = bytes(map(_kind, range(256)))
_LOWER_CASE = bytes(range(256)).lower()
_NOT_WORD = bytes(byte for byte in range(256) if not _LOWER <= _KINDS[byte] <= _DIGIT)


@lru_cache(maxsize=1 << 14)
def _fold_character(character: str) -> bytes:
    folded = ""
    for part in _PUNCTUATION.get(character) or unicodedata.normalize("NFKD", character):
        if part.isascii():
            folded += part
        elif part.isalnum():
            folded += part.casefold()
        elif unicodedata.category(part) not in ("Mn", "Mc", "Cf"):
            folded += " "
    # NFKD spells ™ as "TM", which would stick to the name before it.
    return b" " if unicodedata.category(character) == "So" else folded.encode()


def _fold(error: UnicodeError) -> tuple[bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    return b"".join(map(_fold_character, error.object[error.start : error.end])), error.end


# As an error handler, folding costs nothing on the ASCII stretches between unusual characters.
codecs.register_error("newsfactor_fold", _fold)


@dataclass(frozen=True)
class Tokens:
    """Text `i` is the tokens `offsets[i]:offsets[i + 1]`. Token `t` is the word `words[ids[t]]`."""

    words: pa.Array
    ids: NDArray[np.int32]
    flags: NDArray[np.uint8]
    offsets: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def owners(self) -> NDArray[np.int32]:
        """The text that each token belongs to."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.offsets))

    def find(self, wanted: pa.Array) -> NDArray[np.int32]:
        """For each of `words`, its position in `wanted`, or -1."""
        return np.asarray(pc.index_in(self.words, value_set=wanted).fill_null(-1))

    def select(self, keep: NDArray[np.bool_]) -> "Tokens":
        lengths = np.diff(self.offsets)
        kept = np.repeat(keep, lengths)
        return Tokens(self.words, self.ids[kept], self.flags[kept], _offsets(lengths[keep]))

    def batches(self) -> Iterator["Tokens"]:
        """Consecutive runs of whole texts, to bound the memory that work on each token takes."""
        for first, last in _runs(self.offsets):
            part = slice(self.offsets[first], self.offsets[last])
            offsets = self.offsets[first : last + 1] - self.offsets[first]
            yield Tokens(self.words, self.ids[part], self.flags[part], offsets)


def word_array(words: Sequence[str]) -> pa.Array:
    return pa.array(words, pa.string())


def join_tokens(parts: Sequence[Tokens]) -> Tokens:
    if len(parts) == 1:
        return parts[0]
    merged = pa.concat_arrays([part.words for part in parts]).dictionary_encode()
    renumbered = np.split(np.asarray(merged.indices), np.cumsum([len(part.words) for part in parts])[:-1])
    return Tokens(
        merged.dictionary,
        np.concatenate([new.take(part.ids) for new, part in zip(renumbered, parts, strict=True)]),
        np.concatenate([part.flags for part in parts]),
        _offsets(np.concatenate([np.diff(part.offsets) for part in parts])),
    )


def tokenise(
    titles: Sequence[str] | pd.Series | pa.Array, bodies: Sequence[str] | pd.Series | None = None
) -> Tokens:
    """One text for each title, followed by its body as further sentences."""
    columns = [pa.array(column, pa.large_string()) for column in (titles, bodies) if column is not None]
    nothing, end = (pa.scalar(text, pa.large_string()) for text in ("", _END))
    texts = pc.binary_join_element_wise(*columns, nothing, end)
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.combine_chunks()
    unusual = pc.invert(pc.string_is_ascii(texts))
    folded = [text.encode("ascii", "newsfactor_fold") for text in texts.filter(unusual).to_pylist()]
    texts = texts.cast(pa.large_binary())
    if folded:
        texts = pc.replace_with_mask(texts, unusual, pa.array(folded, pa.large_binary()))
    bounds = _offsets(np.asarray(pc.binary_length(texts)))
    data = memoryview(texts.buffers()[2] or b"")
    return join_tokens(
        [
            _tokenise_bytes(
                bytes(data[bounds[first] : bounds[last]]), bounds[first : last + 1] - bounds[first]
            )
            for first, last in _runs(bounds)
        ]
    )


def spans(starts: NDArray[np.int64], ends: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """All the positions from each start up to its end, and the bounds of each span among them."""
    bounds = _offsets(ends - starts)
    return np.arange(bounds[-1]) + np.repeat(starts - bounds[:-1], ends - starts), bounds


def spelled_out(tokens: Tokens, prefix: str = "") -> pa.Array:
    """Each text for patterns to match: its words with a space on either side, and a comma before a new clause."""
    words = pa.concat_arrays([tokens.words, word_array([","])]).cast(pa.large_string())
    pauses = np.flatnonzero(tokens.flags & (CLAUSE | SENTENCE) == CLAUSE)
    ids = np.insert(tokens.ids, pauses, len(tokens.words))
    lists = pa.LargeListArray.from_arrays(
        tokens.offsets + np.searchsorted(pauses, tokens.offsets), words.take(ids)
    )
    space, start, nothing = (pa.scalar(text, pa.large_string()) for text in (" ", " " + prefix, ""))
    return pc.binary_join_element_wise(start, pc.binary_join(lists, space), space, nothing)


def _runs(offsets: NDArray[np.int64]) -> Iterator[tuple[int, int]]:
    cuts = np.unique(np.searchsorted(offsets, np.arange(_BATCH, offsets[-1], _BATCH)))
    return pairwise([0, *cuts, len(offsets) - 1])


def _offsets(lengths: NDArray[Any]) -> NDArray[np.int64]:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def _tokenise_bytes(data: bytes, bounds: NDArray[np.int64]) -> Tokens:
    # The padding lets every rule below look two bytes either way.
    padded = b" " + _END.encode() + data + b"   "
    kinds = np.frombuffer(padded.translate(_KINDS), np.uint8)
    in_word = (kinds - np.uint8(_LOWER)) <= _DIGIT - _LOWER
    marks = np.flatnonzero(kinds[2:] >= _PAUSE) + 2
    mark_kinds = kinds[marks]

    after_initial = (mark_kinds == _STOP) & in_word[marks - 1] & ~in_word[marks - 2]
    after_initial &= kinds[marks - 1] != _DIGIT
    joints = marks[after_initial & in_word[marks + 1] & ~in_word[marks + 2]]
    in_word[joints] = True
    edges = np.flatnonzero(in_word[1:] != in_word[:-1]) + 1
    starts, ends = edges[0::2].copy(), edges[1::2].copy()
    lengths = ends - starts
    np.subtract.at(lengths, np.searchsorted(starts, joints) - 1, 1)

    letters = pa.py_buffer(data.translate(_LOWER_CASE, _NOT_WORD))
    word_bounds = np.zeros(len(starts) + 1, np.int32)
    np.cumsum(lengths, out=word_bounds[1:])
    encoded = pa.StringArray.from_buffers(len(starts), pa.py_buffer(word_bounds), letters).dictionary_encode()

    flags = np.zeros(len(starts) + 1, np.uint8)  # one spare, for marks after the last word
    capital = kinds.take(starts) != _LOWER
    flags[:-1] = capital * np.uint8(CAPITAL) + (capital & (kinds.take(ends - 1) != _LOWER)) * np.uint8(
        ALL_CAPITALS
    )
    following = np.searchsorted(starts, marks)
    spaced = ~in_word[marks + 1]
    # "Inc. fell" and a wrapped line go on with the same sentence: only a capital begins a new one.
    may_end = ((mark_kinds == _STOP) & spaced & ~after_initial) | (mark_kinds == _LINE)
    ends_sentence = (mark_kinds == _HARD_STOP) | (may_end & (flags[following] & CAPITAL > 0))
    inside_number = (kinds[marks - 1] == _DIGIT) & (kinds[marks + 1] == _DIGIT)
    flags[following[(mark_kinds == _PAUSE) & ~inside_number]] |= CLAUSE
    flags[following[ends_sentence]] |= SENTENCE | CLAUSE
    flags[0] |= SENTENCE | CLAUSE
    return Tokens(
        encoded.dictionary, np.asarray(encoded.indices), flags[:-1], np.searchsorted(starts, bounds + 2)
    )


def phrases_of(texts: Sequence[str]) -> list[str]:
    """Each text as its words, joined by single spaces."""
    tokens = tokenise(texts)
    words = tokens.words.take(tokens.ids).to_pylist()
    return [" ".join(words[first:last]) for first, last in pairwise(tokens.offsets)]
