"""Who may read and who may write."""

import hmac
import ipaddress
from collections.abc import Mapping, Sequence
from hashlib import sha256

from fastapi import Response
from pydantic import SecretStr

from newsfactor.api.plumbing.problems import problem
from newsfactor.errors import InputError
from newsfactor.messages import option
from newsfactor.settings import Settings

Headers = Mapping[bytes, bytes]

# A page may send these to any site without asking it first.
_FORM_TYPES = (b"text/plain", b"application/x-www-form-urlencoded", b"multipart/form-data")


class Access:
    """Reads are open until there is a read key, and writes until there is a key of either kind."""

    def __init__(self, settings: Settings) -> None:
        self._read_keys, self._write_keys = _digests(settings.read_keys), _digests(settings.write_keys)
        self._any_host = settings.allow_unauthenticated

    def refusal(self, method: str, headers: Headers) -> Response | None:
        writes = method not in ("GET", "HEAD", "OPTIONS")
        if not self._read_keys and not (writes and self._write_keys):
            return self._refuse_other_sites(headers) if writes else None
        scheme, _, key = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer":
            return problem(401, "send a key in the header `Authorization: Bearer KEY`", "Authorization")
        digest = sha256(key.strip()).digest()
        may_read, may_write = _among(digest, self._read_keys), _among(digest, self._write_keys)
        if may_write or (may_read and not writes):
            return None
        if may_read:
            return problem(
                403, "this is a read key; posting needs one of NEWSFACTOR_WRITE_KEYS", "Authorization"
            )
        return problem(401, "the key is not known", "Authorization")

    def _refuse_other_sites(self, headers: Headers) -> Response | None:
        site, origin, host = headers.get(b"sec-fetch-site"), headers.get(b"origin"), headers.get(b"host", b"")
        foreign = site not in (None, b"same-origin", b"none")
        if origin is not None:
            foreign |= site is None and origin.partition(b"://")[2] != host
            # Another site can point its own name at this machine, and so pass for the same origin.
            foreign |= not self._any_host and not _is_local_host(host.decode("latin-1"))
        if foreign:
            return problem(403, "a page of another site may not post to a service without keys", "Origin")
        if headers.get(b"content-type", b"").lower().lstrip().startswith(_FORM_TYPES):
            return problem(
                415, "send the header `Content-Type: application/json`, or text/csv", "Content-Type"
            )
        return None


def require_safe_address(host: str, settings: Settings) -> None:
    if not (is_loopback(host) or settings.write_keys or settings.allow_unauthenticated):
        raise InputError(
            f"on {host or 'every address'}, anyone who can reach this machine could post; set "
            f"NEWSFACTOR_WRITE_KEYS, or pass {option('allow_unauthenticated')} (NEWSFACTOR_ALLOW_UNAUTHENTICATED=1)"
        )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _is_local_host(header: str) -> bool:
    return is_loopback(header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0])


def _digests(keys: Sequence[SecretStr]) -> list[bytes]:
    """Of one length, so that the time of a comparison does not give away a key's."""
    return [sha256(key.get_secret_value().encode()).digest() for key in keys]


def _among(digest: bytes, keys: list[bytes]) -> bool:
    return sum(hmac.compare_digest(digest, key) for key in keys) > 0
