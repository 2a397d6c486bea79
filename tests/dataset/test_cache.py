import os

import pandas as pd

from newsfactor.dataset.cache import FrameCache

FRAME = pd.DataFrame({"close": [1.5, 2.5]})


def test_each_name_keeps_one_version_for_each_scope(tmp_path):
    cache, other = FrameCache(tmp_path, "one"), FrameCache(tmp_path, "other")
    other.put("prices", 1, FRAME * 2)
    for version in (1, 2):
        cache.put("prices", version, FRAME)
    assert cache.find("prices", 1) is None and cache.find("prices", 2).equals(FRAME)
    assert other.find("prices", 1).equals(FRAME * 2)
    assert len(list(tmp_path.rglob("*.arrow"))) == 2


def test_a_changed_byte_is_never_read_as_data(tmp_path):
    cache = FrameCache(tmp_path)
    cache.put("prices", 1, FRAME)
    (path,) = tmp_path.rglob("*.arrow")
    content = path.read_bytes()
    for position in range(0, len(content), 7):
        path.write_bytes(content[:position] + bytes([content[position] ^ 1]) + content[position + 1 :])
        assert cache.find("prices", 1) is None
    path.write_bytes(b"")
    assert cache.find("prices", 1) is None


def test_only_its_own_unused_files_expire(tmp_path):
    cache = FrameCache(tmp_path)
    for name in ("used", "unused"):
        cache.put(name, 1, FRAME)
    for name in ("earlier-release.news", "mine.arrow"):
        (tmp_path / name).touch()
    for path in tmp_path.rglob("*.*"):
        os.utime(path, (0, 0))
    cache.find("used", 1)
    cache = FrameCache(tmp_path)
    assert cache.find("unused", 1) is None and cache.find("used", 1).equals(FRAME)
    assert [path.name for path in tmp_path.glob("*.*")] == ["mine.arrow"]
