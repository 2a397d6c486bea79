"""What FastAPI cannot work out for the OpenAPI document: raw bodies, problem documents, headers and keys."""

from typing import Any

from fastapi import FastAPI
from pydantic import TypeAdapter

from newsfactor.api.replies import MEDIA_TYPE, Problem

Json = dict[str, Any]

_MEANINGS = {
    401: "The key is missing or unknown.",
    403: "A read key, or a post from another site's page.",
    404: "There is no such forecast, stock or model.",
    413: "The body is past a limit.",
    415: "The content type or encoding is not accepted.",
    422: "A parameter or the body cannot be used. Nothing was stored.",
    429: "Too many requests are waiting. Try again after `Retry-After` seconds.",
    503: "The database is down, busy or cannot be written to. Try again after `Retry-After` seconds.",
}

_DRY_RUN = {
    "name": "dry_run",
    "in": "query",
    "description": "Answer, but store nothing.",
    "schema": {"type": "boolean", "default": False},
}


def problem_responses(*statuses: int) -> dict[int | str, Json]:
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in sorted(statuses)}


def problems(*statuses: int) -> dict[int | str, Json]:
    """These, and those that any route under /v1 may give."""
    return problem_responses(401, 422, 503, *statuses)


def complete_document(app: FastAPI) -> None:
    document = app.openapi()
    # Relative to this document, so that requests from /docs keep a proxy's prefix.
    document["servers"] = [{"url": "."}]
    components = document["components"]
    components["schemas"]["Problem"] = TypeAdapter(Problem).json_schema()
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        if path.startswith("/v1/"):
            for operation in operations.values():
                operation["security"] = [{"key": []}]
        if "post" in operations:
            operations["post"].setdefault("parameters", []).append(_DRY_RUN)


def _posting(content: Json) -> Json:
    body = {"required": True, "content": content}
    return {"responses": problems(403, 413, 415, 429), "openapi_extra": {"requestBody": body}}


def _posting_rows(member: str, row: Json, example: Json) -> Json:
    """Rows as an array under `member`, or as CSV."""
    schema = {"type": "object", "required": [member], "properties": {member: {"type": "array", "items": row}}}
    lines = f"{','.join(example)}\n{','.join(map(str, example.values()))}\n"
    return _posting(
        {
            "application/json": {"schema": schema, "example": {member: [example]}},
            "text/csv": {"schema": {"type": "string"}, "example": lines},
        }
    )


def _text(description: str) -> Json:
    return {"description": description, "schema": {"type": "string"}}


_FORECAST_HEADERS = {
    "ETag": _text("Send it back in `If-None-Match`."),
    "X-Forecast-Date": _text("As `date`."),
    "X-Forecast-Revision": _text("As `revision`."),
    "X-Forecast-Stale": _text("As `stale`."),
    "X-Forecast-Warnings": _text("The codes of `warnings`, separated by commas, or `none`."),
}
POLLING: Json = {
    "responses": {
        200: {"content": {"text/csv": {"schema": {"type": "string"}}}, "headers": _FORECAST_HEADERS},
        304: {"description": "The client holds this answer already.", "headers": _FORECAST_HEADERS},
        **problems(404, 429),
    },
    "openapi_extra": {"parameters": [{"name": "If-None-Match", "in": "header", **_text("The last ETag.")}]},
}

_ARTICLE = {
    "type": "object",
    "properties": {
        "title": {"type": "string"},
        "text": {"type": "string"},
        "published": {"type": "string", "format": "date-time", "description": "With no zone, New York time."},
        "url": {"type": "string"},
        "tickers": {
            "type": "array",
            "items": {"type": "string"},
            "description": "The stocks that it is about.",
        },
        "publisher": {"type": "string"},
        "updated": {
            "type": "string",
            "format": "date-time",
            "description": "When it was last revised. A text counts from when it existed.",
        },
    },
}
_QUOTE = {
    "type": "object",
    "description": "A trade from outside the regular hours.",
    "required": ["price"],
    "properties": {
        "time": {
            "type": "string",
            "format": "date-time",
            "description": "By default now. With no zone, New York time.",
        },
        "ticker": {"type": "string"},
        "price": {"type": "number"},
    },
}
_MORNING = {
    "type": "object",
    "description": "A reply of Alpaca, Finnhub, NewsAPI, Alpha Vantage or Polygon is accepted as it is, too.",
    "properties": {
        "date": {
            "type": "string",
            "format": "date",
            "description": "A trading day. By default, the next one whose cutoff is ahead.",
        },
        "articles": {"type": "array", "items": {"anyOf": [{"type": "string"}, _ARTICLE]}},
        "quotes": {"type": "array", "items": _QUOTE},
        "dry_run": {"type": "boolean", "default": False, "description": "Answer, but store nothing."},
    },
}
_MORNINGS = {
    "dry run": {"dry_run": True, "articles": ["Stock futures rise as jobs data beats forecasts"]},
    "timed articles": {
        "date": "2013-06-03",
        "articles": [
            {
                "title": "Oil falls as stockpiles grow",
                "text": "Crude slid for a third day, and energy shares dropped before the bell.",
                "published": "2013-06-03T07:10:00-04:00",
                "url": "https://example.com/oil",
                "tickers": ["XOM", "CVX"],
            }
        ],
    },
}
POSTING_ARTICLES = _posting(
    {
        "application/json": {
            "schema": _MORNING,
            "examples": {name: {"value": value} for name, value in _MORNINGS.items()},
        }
    }
)

_PRICE = {
    "type": "object",
    "required": ["date", "close"],
    "properties": {
        "date": {"type": "string", "format": "date"},
        "ticker": {"type": "string"},
        "open": {"type": ["number", "null"]},
        "close": {"type": "number"},
    },
}
_REPORT = {
    "type": "object",
    "required": ["date"],
    "properties": {
        "date": {"type": "string", "format": "date"},
        "ticker": {"type": "string"},
        "when": {"enum": ["before_open", "after_close", "during", "", None]},
    },
}
POSTING_PRICES = _posting_rows(
    "prices", _PRICE, {"date": "2013-06-03", "ticker": "ACME", "open": 20.1, "close": 20.4}
)
POSTING_QUOTES = _posting_rows(
    "quotes", _QUOTE, {"time": "2013-06-03T09:05:00-04:00", "ticker": "ACME", "price": 20.2}
)
POSTING_EARNINGS = _posting_rows(
    "earnings", _REPORT, {"date": "2013-06-03", "ticker": "ACME", "when": "after_close"}
)
