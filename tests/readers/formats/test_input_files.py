import bz2
import gzip
import io
import lzma
import sys
import zipfile

import pandas as pd
import pytest

from newsfactor.readers.formats import delimited, feeds, input_files, json_tables
from newsfactor.readers.summary import Summary

CSV = b"published,title\n2024-03-08T07:10:00-05:00,Oil slips\n"


def zipped(content, name="a.csv"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_recognised_by_content(importer, pack):
    assert "1 added" in importer.run("news", pack(CSV))


@pytest.mark.parametrize("pack", PACKERS)
def test_a_damaged_file_is_refused(importer, pack):
    packed = pack(CSV * 50)
    assert "upload.csv is damaged" in importer.refusal("news", packed[:-12])
    assert "upload.csv is damaged" in importer.refusal("news", packed[:40] + bytes(20) + packed[60:])


@pytest.mark.parametrize("pack", [*PACKERS, lambda content: zipped(content, "[Content_Types].xml")])
def test_a_bomb_is_refused(importer, monkeypatch, pack):
    monkeypatch.setattr(input_files, "ALWAYS_ALLOWED_BYTES", 1000)
    assert "more than 100 times its size" in importer.refusal("news", pack(CSV + b"\n" * 2_000_000))


def test_parquet_of_endless_repeats_is_refused(importer, monkeypatch):
    monkeypatch.setattr(input_files, "ALWAYS_ALLOWED_BYTES", 1000)
    content = pd.DataFrame({"title": ["a"] * 200_000}).to_parquet()
    assert "more than 100 times its size" in importer.refusal("news", content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<?xml version="1.0"?><!DOCTYPE r [<!ENTITY a "aaaa">]><rss>&a;</rss>', "declares XML entities"),
        ('<!DOCTYPE r [<!ENTITY a SYSTEM "absent.txt">]><rss>&a;</rss>', "declares XML entities"),
        ("<rss>" + "<a>" * 5000, "deeper than the limit of 100"),
        ("<rss><item></rss>", "not well-formed"),
        ('<?xml version="1.0"?><invoice/>', "neither RSS nor Atom"),
        ("[" * 5000, "deeper than the limit of 32"),
        ('[{"title": "a"},]', "not valid JSON"),
        ("", "is empty"),
        ("<!DOCTYPE html><html>Please log in</html>", "is a web page"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old Excel file"),
        (b"PAR1 and no more", "cannot be read as Parquet"),
        (zipped("nonsense", "[Content_Types].xml"), "cannot be read as a workbook"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "binary",
)
def test_what_cannot_be_read_is_named(importer, content, cause):
    assert cause in importer.refusal("news", content)


def test_json_after_a_comment_is_refused_as_json(importer):
    assert "not valid JSON" in importer.refusal("news", '// saved today\n[{"title": "a"}]', name="a.json")


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (feeds, "MAX_XML_BYTES", "<rss>" + " " * 200 + "</rss>"),
        (json_tables, "MAX_JSON_BYTES", "[" + " " * 200 + "]"),
        (delimited, "MAX_LINE_CHARACTERS", "title\n" + "a" * 200),
    ],
    ids=["xml", "json", "line"],
)
def test_size_limits(importer, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 100)
    assert "the limit of" in importer.refusal("news", content)


def test_standard_input(importer, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CSV))))
    assert "1 added" in importer.cli("import", "news", "-").out


def test_a_missing_file_is_named(cli, tmp_path):
    assert "absent.csv: no such file" in cli("import", "news", tmp_path / "absent.csv", check=False).err


def test_progress_rises_across_files(importer):
    shares = []
    paths = [importer.write(name, CSV * 4000) for name in ("a.csv", "b.csv")]
    for source in input_files.find_input_files(paths, Summary(), lambda name, share: shares.append(share)):
        with source.open() as stream:
            while stream.read(4096):
                pass
    assert shares == sorted(shares)
    assert len(set(shares)) > 4
    assert shares[-1] == 1
