"""Finds the files behind what a user names: folders, archives, compressed files and standard input."""

import bz2
import gzip
import io
import lzma
import shutil
import sys
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import IO, Any
from urllib.parse import unquote

from newsfactor.errors import InputError, NewsfactorError, TooLargeError
from newsfactor.messages import Progress
from newsfactor.readers.summary import Summary

MEGABYTE = 1 << 20
# Prices and news shrink 3 to 20 times; a file made to fill the disk shrinks 1,000 times.
MAX_EXPANSION = 100
ALWAYS_ALLOWED_BYTES = 32 * MEGABYTE
MAX_ARCHIVE_MEMBERS = 100_000

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_COMPRESSED_SUFFIXES = {".gz", ".bz2", ".xz"}
TEXT_SUFFIXES = {".txt", ".text", ".md", ".html", ".htm"}
_DATA_SUFFIXES = TEXT_SUFFIXES | {
    *(".csv", ".tsv", ".tab", ".json", ".jsonl", ".ndjson", ".parquet", ".pq", ".xlsx", ".xls"),
    *(".xml", ".rss", ".atom", ".zip"),
}
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError, NotImplementedError)


@dataclass(frozen=True)
class InputFile:
    """Uncompressed bytes that can be read any number of times. `name` is for messages."""

    name: str
    size: int
    open: Callable[[], IO[bytes]]

    @classmethod
    def of_bytes(cls, name: str, data: bytes) -> "InputFile":
        return cls(name, len(data), partial(io.BytesIO, data))

    @property
    def path(self) -> PurePath:
        return _uncompressed_name(PurePath(self.name))

    @property
    def partitions(self) -> dict[str, str]:
        """The columns that Spark and pyarrow keep in the names of folders, as in `ticker=ACME/`."""
        pairs = (folder.partition("=") for folder in self.path.parts[:-1])
        return {name: unquote(value) for name, _, value in pairs if value and value != _NO_PARTITION}

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)


def find_input_files(
    paths: Sequence[Path], summary: Summary, progress: Progress | None = None
) -> Generator[InputFile, None, None]:
    """Each source lasts until the next is asked for. `progress` is told the name and the share read so far."""
    files = [file for path in paths for file in _files(path, summary)]
    sizes = [max(file.stat().st_size, 1) if file.is_file() else 1 for file in files]
    done, total = 0, sum(sizes)

    def report(name: str, size: int, share: float) -> None:
        if progress:
            progress(name, (done + share * size) / total)

    for file, size in zip(files, sizes, strict=True):
        with TemporaryDirectory(prefix="newsfactor-") as scratch:
            yield from _unpack(file, Path(scratch), summary, partial(report, str(file), size))
        done += size


def refuse_compression_bomb(name: str, packed: int, unpacked: int) -> None:
    if unpacked > max(ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * packed):
        raise TooLargeError(
            f"{name} expands to more than {MAX_EXPANSION} times its size, the limit for compressed input; "
            "if you trust it, unpack it first"
        )


@contextmanager
def unreadable_as(kind: str, source: InputFile) -> Iterator[None]:
    try:
        yield
    except NewsfactorError:
        raise
    # openpyxl and pyarrow let errors of every type out of a damaged file.
    except Exception as error:
        raise InputError(f"{source.name} cannot be read as {kind}: {error}") from error


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "[Content_Types].xml" in archive.namelist()


def _uncompressed_name(path: PurePath) -> PurePath:
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSED_SUFFIXES else path


def _files(path: Path, summary: Summary) -> list[Path]:
    if not path.is_dir():
        if str(path) != "-" and not path.exists():
            raise InputError(f"{path}: no such file or folder")
        return [path]
    files = [
        file
        for file in sorted(path.rglob("*"))
        if file.is_file() and _is_data(file.relative_to(path), file.stat().st_size, summary)
    ]
    if not files:
        raise InputError(f"{path} holds no file of a kind that can be read")
    return files


def _is_data(path: PurePath, size: int, summary: Summary) -> bool:
    if any(part.startswith((".", "~$", "__MACOSX", "_SUCCESS")) for part in path.parts):
        return False
    plain = _uncompressed_name(path)
    if size and plain.suffix.lower() in _DATA_SUFFIXES and plain.stem.lower() not in ("readme", "license"):
        return True
    summary.note("skipped_files", "skipped as empty or not data", str(path))
    return False


def _unpack(
    file: Path, scratch: Path, summary: Summary, report: Callable[[float], None]
) -> Iterator[InputFile]:
    name = "standard input" if str(file) == "-" else str(file)
    if str(file) == "-" or not file.is_file():
        # A pipe can be read only once.
        opened = nullcontext(sys.stdin.buffer) if str(file) == "-" else file.open("rb")
        with opened as pipe, (scratch / "piped").open("wb") as copy:
            shutil.copyfileobj(pipe, copy)
        file = scratch / "piped"
    with file.open("rb") as stream:
        is_zip = stream.read(4) == b"PK\x03\x04"
    if is_zip:
        with _reporting_corruption(name), zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            refuse_compression_bomb(name, file.stat().st_size, sum(member.file_size for member in members))
            if len(members) > MAX_ARCHIVE_MEMBERS:
                raise TooLargeError(f"{name} holds more than {MAX_ARCHIVE_MEMBERS:,} files; unpack it first")
            if not is_workbook(archive):
                yield from _members(name, archive, scratch, summary, report)
                return
    yield _source(name, _decompressed(name, file, scratch), report)


def _members(
    name: str, archive: zipfile.ZipFile, scratch: Path, summary: Summary, report: Callable[[float], None]
) -> Iterator[InputFile]:
    members = [
        member
        for member in sorted(archive.infolist(), key=lambda member: member.filename)
        if not member.is_dir() and _is_data(PurePath(member.filename), member.file_size, summary)
    ]
    if not members:
        raise InputError(f"{name} holds no file of a kind that can be read")
    for position, member in enumerate(members):
        if member.flag_bits & 1:
            raise InputError(f"{name} is protected by a password; unpack it first")
        with archive.open(member) as packed, (scratch / "member").open("wb") as copy:
            shutil.copyfileobj(packed, copy)
        report(position / len(members))
        yield _source(f"{name}/{member.filename}", scratch / "member", lambda share: None)


def _decompressed(name: str, file: Path, scratch: Path) -> Path:
    with file.open("rb") as packed:
        head = packed.read(10)
        opener = next((opener for magic, opener in _COMPRESSIONS.items() if head.startswith(magic)), None)
        if opener is None:
            return file
        packed.seek(0)
        with _reporting_corruption(name), opener(packed) as stream, (scratch / "unpacked").open("wb") as copy:
            while block := stream.read(MEGABYTE):
                # Measured against what has been consumed so far, so that a large bomb stops as early as a small one.
                refuse_compression_bomb(name, packed.tell(), copy.tell() + len(block))
                copy.write(block)
    return scratch / "unpacked"


@contextmanager
def _reporting_corruption(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        # gzip and bz2 report damage as an OSError without a number; a full disk has one.
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(f"{name} is damaged or cut short: {error}") from error


class _ReportingFile(io.FileIO):
    def __init__(self, file: Path, report: Callable[[int], None]) -> None:
        super().__init__(file)
        self._report = report

    def readinto(self, buffer: Any) -> int:
        self._report(self.tell())
        return super().readinto(buffer) or 0


def _source(name: str, file: Path, report: Callable[[float], None]) -> InputFile:
    size = file.stat().st_size

    def open_stream() -> IO[bytes]:
        return io.BufferedReader(
            _ReportingFile(file, lambda position: report(position / max(size, 1))), 1 << 16
        )

    return InputFile(name, size, open_stream)
