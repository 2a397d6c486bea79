"""Turns what feeds deliver into the plain text that a reader sees.

Headlines are full of angle brackets that are not markup ("profit < forecast", "Apple <AAPL.O>"), which an HTML
parser would swallow. So only what cannot be prose counts as a tag.
"""

import re
import unicodedata
from html import unescape
from html.entities import html5

_INLINE = frozenset(
    "a abbr b bdi big cite code del em font i ins mark q s small span strike strong sub sup time tt u wbr".split()  # noqa: SIM905
)
_CELLS = frozenset({"td", "th", "img"})
_BLOCKS = (
    "address|article|aside|audio|blockquote|body|br|button|caption|center|col|colgroup|dd|details|div|dl|dt|"
    "figcaption|figure|footer|form|h[1-6]|head|header|hr|html|iframe|label|li|main|nav|noscript|ol|p|picture|pre|"
    "section|summary|svg|table|tbody|tfoot|thead|title|tr|ul|video"
)
_KNOWN = "|".join([_BLOCKS, *sorted(_INLINE | _CELLS)])
_VALUE = r"""\s*+=\s*+(?:"[^"<]*+"|'[^'<]*+'|[^\s"'<>]++)"""
_FLAG = r"\s++(?:allowfullscreen|border|controls|hidden|noshade|nowrap)\b"
_ATTRIBUTES = rf"(?:\s++[\w:.-]++)*?{_VALUE}(?:\s*+[\w:.-]++(?:{_VALUE})?+)*+"
_TAG = re.compile(
    rf"<(?!/?script\b)(?:/?({_KNOWN}|[a-z]++:[a-z]++)(?:{_FLAG})*+|/([a-z][\w-]*+)|([a-z][\w:-]*+)(?=\s){_ATTRIBUTES})"
    r"\s*+/?>",
    re.IGNORECASE,
)
_UNSEEN = re.compile(r"<(script|style|head)(?:\s[^<>]*+)?>(?:(?!<\1[\s>]).)*?</\1\s*>", re.I | re.DOTALL)
_DECLARATION = re.compile(
    r"<!--(?:(?!<!--).)*?-->|<!doctype[^<>]*+>|<\?xml[^<>]*+>|<!\[CDATA\[|\]\]>", re.I | re.S
)
# Without its semicolon an entity is taken for text, as in "R&D&notes". Feeds often escape twice.
_ENTITY = re.compile(r"&(?:amp;)*(#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,31});")
_INVISIBLE = re.compile(
    "[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\xad\u200b\u2060\ufeff\ud800-\udfff\ufffe\uffff]"
)
# Composing takes quadratic time in a run of accents, so runs are taken in pieces.
_ACCENTED = re.compile(r"[\x00-\x7f]?[^\x00-\x7f]{1,200}")
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_CUT_SHORT = re.compile(r"(?:…|\.\.\.)? ?\[\+\d+ chars\]\Z")
# Markup may be escaped inside markup, as in an RSS description; deeper nesting does not occur in earnest.
_MAX_LAYERS = 4
_LONGEST_HEADLINE = 300


def plain_title(text: str) -> str:
    """One line. A title may well speak of `<script>`, so that stays as text."""
    if _is_plain(text):
        return text.strip()
    text = _without_markup(text, is_body=False)
    return _without_cut_mark(" ".join(text.split()))


def plain_text(text: str) -> str:
    """A line for each paragraph, without scripts, styles or a vendor's note that the text was cut short."""
    if _is_plain(text):
        return text.strip()
    lines = (" ".join(line.split()) for line in _without_markup(text, is_body=True).splitlines())
    return _without_cut_mark("\n".join(filter(None, lines)))


def split_headline(text: str) -> tuple[str, str]:
    """The title and body of an article that comes as one text: a short first line is its title."""
    first, _, rest = text.strip().partition("\n")
    if "<" in first and (rest or len(first) > _LONGEST_HEADLINE or _TAG.search(first)):
        first, _, rest = plain_text(text).partition("\n")
    if len(first) > _LONGEST_HEADLINE:
        return "", plain_text(text)
    return plain_title(first), plain_text(rest)


def visible(text: str) -> str:
    """Without control characters and lone surrogates, which databases refuse, and with accents composed."""
    if "\x1b" in text:
        text = _COLOUR_CODE.sub("", text)
    text = _INVISIBLE.sub("", text.replace("\x00", " "))
    if unicodedata.is_normalized("NFC", text):
        return text
    return _ACCENTED.sub(lambda run: unicodedata.normalize("NFC", run[0]), text)


def _is_plain(text: str) -> bool:
    """A quick test that most headlines pass: one line, with no markup, entity, mark of a cut or run of spaces."""
    is_one_line = text.isascii() and text.isprintable()
    return is_one_line and not ("<" in text or ";" in text or "]" in text or "  " in text)


def _without_cut_mark(text: str) -> str:
    return _CUT_SHORT.sub("", text).rstrip() if text.endswith(" chars]") else text


def _without_markup(text: str, *, is_body: bool) -> str:
    for _ in range(_MAX_LAYERS):
        before = text = visible(text)
        if "<" in text or "]]>" in text:
            text = _DECLARATION.sub("", text)
            text = _TAG.sub(_space_for_tag, _UNSEEN.sub(" ", text) if is_body else text)
        text = _ENTITY.sub(_character, text)
        if text == before:
            return text
    return visible(text)


def _space_for_tag(tag: re.Match[str]) -> str:
    name = (tag[1] or tag[2] or tag[3]).lower()
    return "" if name in _INLINE else " " if name in _CELLS else "\n"


def _character(entity: re.Match[str]) -> str:
    name = entity[1]
    known = name.startswith("#") or f"{name};" in html5
    return unescape(f"&{name};") if known else f"&{name};"
