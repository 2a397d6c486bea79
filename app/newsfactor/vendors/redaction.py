"""Takes keys, and whatever may be a token in an address, out of what a source says.

An address does not say which of its parts is the secret. So an error loses every part but the host. A page of data
loses only those that look like a token, since the rest are words that stories use too.
"""

import re
from base64 import b64encode
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from html.entities import html5
from urllib.parse import unquote, urlsplit

HIDDEN_IN_ERRORS = "[key]"
# It may stand in a story's address, where brackets would not be valid.
HIDDEN_IN_DATA = "REDACTED"

# Shorter ones turn up in any text.
_SHORTEST_PART, _SHORTEST_TOKEN = 4, 6
_PIECE = re.compile(r"[\w-]+")
_SECRET_NAME = re.compile(r"token|secret|(?:key|auth|pass|password|pwd|sig|signature)$", re.IGNORECASE)
# Ten characters with both letters and digits, or more letters in a row than a word has.
_TOKEN_SHAPE = re.compile(r"(?=.*\d)(?=.*[A-Za-z])[\w+/=~-]{10,}|[A-Za-z]{18,}")


@dataclass(frozen=True, repr=False)
class Redactor:
    """`private` is hidden in errors, and `tokens` in data too."""

    private: frozenset[str]
    tokens: frozenset[str]

    @classmethod
    def of(cls, keys: Collection[str], address: str) -> "Redactor":
        parts = _parts(address)
        private = {*keys, *(part for part, _ in parts if len(part) >= _SHORTEST_PART)}
        tokens = {*keys, *(part for part, is_token in parts if is_token)}
        return cls(frozenset(private), frozenset(each for each in tokens if len(each) >= _SHORTEST_TOKEN))

    def after_redirect(self, origin: str, target: str) -> "Redactor":
        """With what `target` adds. The rest is hidden already, or is what was asked for, such as dates and tickers."""
        before, after = Redactor.of((), origin), Redactor.of((), target)
        return Redactor(
            self.private | (after.private - before.private), self.tokens | (after.tokens - before.tokens)
        )

    def in_error(self, text: str) -> str:
        return _replaced(self.private, HIDDEN_IN_ERRORS, text)

    def in_data(self, text: str) -> str:
        return _replaced(self.tokens, HIDDEN_IN_DATA, text)


def _parts(address: str) -> list[tuple[str, bool]]:
    """Each part after the scheme but the host, and whether it is likely to be a token."""
    url = urlsplit(address)
    user, password = url.username or "", url.password or ""
    written = [(password, True), (user, not password), (url.fragment, False)]
    written += [(segment, False) for segment in url.path.split("/")]
    for parameter in url.query.split("&"):
        name, _, value = parameter.partition("=")
        written += [(name, False), (value, bool(_SECRET_NAME.search(name)))]
    parts = [(unquote(part), is_named) for part, is_named in written]
    # A page may repeat just the token of "TOKEN.xml", or of an address within the address.
    parts += [(piece, False) for part, _ in parts for piece in _PIECE.findall(part)]
    if user or password:
        # As they are sent, in the Authorization header.
        parts.append((b64encode(unquote(f"{user}:{password}").encode()).decode(), True))
    return [(part, is_named or bool(_TOKEN_SHAPE.fullmatch(part))) for part, is_named in parts]


def _replaced(secrets: frozenset[str], mark: str, text: str) -> str:
    if not secrets:
        return text
    longest_first = sorted(secrets, key=lambda secret: (-len(secret), secret))
    pattern = "|".join("".join(map(_spellings, secret)) for secret in longest_first)
    return re.sub(pattern, mark, text, flags=re.IGNORECASE)


@cache
def _spellings(character: str) -> str:
    """A pattern for it as it is, URL-encoded or HTML-escaped any number of times, or escaped as in JSON."""
    # In a query, a plus stands for a space.
    alike = "+ " if character in "+ " else character
    forms = []
    for each in alike:
        code = ord(each)
        names = [name.rstrip(";") for name, value in html5.items() if value == each and name.endswith(";")]
        entities = "|".join([f"#0*{code}", f"#x0*{code:x}", *names])
        forms += [
            f"&(?:amp;)*(?:{entities});",
            "".join(f"%(?:25)*{byte:02x}" for byte in each.encode()),
            rf"\\u{code:04x}",
            re.escape(each) if each.isalnum() else rf"\\?{re.escape(each)}",
        ]
    return f"(?:{'|'.join(forms)})"
