"""Where an article comes from: its address, and its publisher's name in its headline."""

import re

from newsfactor.news.text.markup import plain_title, visible
from newsfactor.readers.cells.formulas import unguard
from newsfactor.readers.cells.tickers import NAME_IN_OBJECT
from newsfactor.readers.table import is_blank

# Parameters that tell how a reader came to a page, and not which page it is.
_TRACKING = re.compile(
    r"(?:utm_\w*|mc_[ce]id|guce_\w+|guccounter|[fg]b?clid|msclkid|igshid|\.tsrc|_*source|src|ref|referrer|"
    r"cm_ven\w*|cmpid|ncid|ocid|smid|soc_\w+|siteid|yptr|mod|rss|feedtype|feedname|reflink)(?:=|$)",
    re.IGNORECASE,
)
_SUFFIX = re.compile(r" [-–—|] ((?:(?! [-–—|] ).){2,60})$")
_HOST = re.compile(r"//([^/?#]+)")
_WORDS = re.compile(r"[^\W_]+")
_FILLERS = frozenset({"the", "www", "com"})
_LONGEST_PUBLISHER = 100


def read_address(cell: str) -> str:
    """Neither a placeholder such as `N/A` nor a tracking parameter may decide which articles are the same."""
    url = unguard(visible(cell).strip())
    if is_blank(url) or url == "#":
        return ""
    if "?" not in url:
        return url
    page, mark, fragment = url.partition("#")
    path, _, query = page.partition("?")
    kept = "&".join(part for part in re.split("&(?:amp;)?", query) if part and not _TRACKING.match(part))
    return path + (f"?{kept}" if kept else "") + mark + fragment


def read_publisher(cell: str) -> str:
    # A vendor's object for the source may have been saved into one cell.
    named = NAME_IN_OBJECT.search(cell) if cell.startswith("{") else None
    name = plain_title(named[1] if named else unguard(cell))[:_LONGEST_PUBLISHER].rstrip()
    return "" if is_blank(name) else name


def without_publisher(title: str, publisher: str, url: str) -> str:
    """Aggregators end a headline with " - Yahoo Finance", which would be taken for news about Yahoo."""
    while (suffix := _SUFFIX.search(title[-70:])) and _names_publisher(suffix[1], publisher, url):
        title = title[: -len(suffix[0])].rstrip()
    return title


def _names_publisher(suffix: str, publisher: str, url: str) -> bool:
    """Also by the site, as an aggregator's name for a publisher may differ from the publisher's own."""
    words, host = _words(suffix), _HOST.search(url)
    site = _words(host[1]) if host else []
    joined = "".join(words)
    return bool(words) and (joined in ("".join(_words(publisher)), *site) or set(words) <= set(site))


def _words(name: str) -> list[str]:
    return [word for word in _WORDS.findall(name.casefold()) if word not in _FILLERS]
