"""Works out a file's encoding from its byte-order mark or declaration, and refuses to guess among code pages."""

import codecs
import io
import re
from contextlib import suppress
from dataclasses import dataclass

from newsfactor.errors import InputError
from newsfactor.messages import option
from newsfactor.readers.formats.input_files import MEGABYTE, InputFile
from newsfactor.readers.summary import Summary

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(
    rb"""\A\s*<(?:\?xml[^>]*?encoding|.*?<meta[^>]*?charset)\s*=\s*["']?([\w.-]+)""", re.I | re.S
)
# Western European text has its accented letters one or two at a time, and no signs or capitals inside words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[À-ÿ]{3}|[a-z][À-Þ]|[A-Za-z][“„‚]\w|[A-Za-z][¡-¬¯-³µ¶¸-¿ƒ†‡ˆ‰‹›˜ŠŒŽšžŸ][a-z]|[\ufffdƒˆ˜¤¦¨¬¯¸ŽžðþÐÞ]"
)
# The first bytes of an emoji or a typographic mark in UTF-8, which no Western text has.
_CUT_CHARACTER = re.compile(rb"\xf0\x9f|\xe2\x80")


@dataclass(frozen=True)
class Text:
    source: InputFile
    encoding: str

    def open(self) -> io.TextIOWrapper:
        """Every kind of line end reads as a line feed."""
        return io.TextIOWrapper(self.source.open(), self.encoding, _errors(self.encoding))

    def read(self, size: int = -1) -> str:
        with self.open() as stream:
            return stream.read(size).lstrip("\ufeff")


def decode(source: InputFile, chosen: str | None, summary: Summary) -> Text:
    head = source.head(4096)
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)
    declared = _DECLARED.match(head)
    encoding = marked or chosen or _unmarked_utf16(head) or (declared[1].decode() if declared else None)
    if encoding:
        encoding = _codec(encoding, source)
    fault = _first_undecodable_line(source, encoding or "utf-8")
    if fault is None:
        return Text(source, encoding or "utf-8")
    if encoding is None and _is_western(source):
        summary.note(
            "encoding",
            f"not UTF-8, so read as Windows-1252 ({option('encoding')} names another)",
            source.name,
        )
        return Text(source, "cp1252")
    raise InputError(
        f"{source.name} line {fault} is not valid {encoding or 'UTF-8'} text; "
        f"save it as UTF-8 or name its encoding with {option('encoding')}, such as cp1250, cp1251 or shift_jis"
    )


def decode_leniently(source: InputFile) -> Text:
    """For a vendor's reply, whose encoding nobody can be asked. It loses the bytes that make no character."""
    with suppress(InputError):
        text = decode(source, None, Summary())
        if text.encoding != "cp1252" or not _CUT_CHARACTER.search(source.head(source.size)):
            return text
    whole = source.head(source.size).decode("utf-8-sig", "ignore")
    return Text(InputFile.of_bytes(source.name, whole.encode()), "utf-8")


def _errors(encoding: str) -> str:
    # Half an emoji, left by a vendor's cut, is dropped later and should not refuse the file.
    return "surrogatepass" if encoding.startswith("utf") else "strict"


def _codec(name: str, source: InputFile) -> str:
    try:
        "".encode(name).decode(name)
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"{source.name}: unknown encoding {name!r}; name a known one with {option('encoding')}"
        ) from None
    codec = codecs.lookup(name).name
    # What is labelled Latin-1 has Windows' curly quotes in practice, as browsers also assume.
    return "cp1252" if codec == "iso8859-1" else codec


def _unmarked_utf16(head: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero half of each Latin letter."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _first_undecodable_line(source: InputFile, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)(_errors(encoding))
    line = 1
    with source.open() as stream:
        try:
            while block := stream.read(MEGABYTE):
                line += decoder.decode(block).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return line + error.object[: error.start].count(b"\n")
        except UnicodeError:
            return line
    return None


def _is_western(source: InputFile) -> bool:
    with source.open() as stream:
        while block := stream.read(MEGABYTE):
            partly_utf8 = not block.decode("utf-8", "ignore").isascii()
            if partly_utf8 or _NOT_WESTERN.search(block.decode("cp1252", "replace")):
                return False
    return True
