"""Which form of an answer a request asks for, by RFC 9110's `Accept` and `Accept-Encoding`."""

from functools import lru_cache

# Less than this fits in a packet or two, and gains nothing.
COMPRESS_FROM_BYTES = 2048
# Forecasts are mostly digits, on which the highest level takes three times as long to save a tenth.
GZIP_LEVEL = 4


def prefers_csv(accept: bytes) -> bool:
    """JSON wins a tie, unless CSV is named more exactly, as in `text/csv, */*`."""
    weights = _weights(accept)
    csv = _rank(weights, "text/csv", "text/*", "*/*")
    json = _rank(weights, "application/json", "application/*", "*/*")
    return csv[0] > 0 and csv > json


@lru_cache(maxsize=64)
def prefers_gzip(accept_encoding: bytes) -> bool:
    weights = _weights(accept_encoding)
    weight, _ = _rank(weights, "gzip", "*")
    return weight > 0 and weight >= weights.get("identity", 0)


def _weights(header: bytes) -> dict[str, float]:
    """An entry whose `q` cannot be read is left out."""
    weights = {}
    for entry in "".join(header.decode("latin-1").lower().split()).split(","):
        name, *parameters = entry.split(";")
        quality = next((each.removeprefix("q=") for each in parameters if each.startswith("q=")), "1")
        try:
            weights[name] = float(quality)
        except ValueError:
            continue
    return weights


def _rank(weights: dict[str, float], *names: str) -> tuple[float, int]:
    """The weight of the most exact of `names` that is listed, and how exact it is. The most exact comes first."""
    for position, name in enumerate(names):
        if name in weights:
            return weights[name], len(names) - position
    return 0, 0
