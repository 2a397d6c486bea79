"""One made-up article in the shape of each vendor's reply."""

TITLE, TEXT, URL = "Acme shares rise", "Orders for rockets doubled.", "https://example.com/acme"
ROW = ("2024-03-08T07:10:00-05:00", TITLE, TEXT, URL)

REPLIES = {
    "alpaca": {
        "news": [
            {
                "id": 1,
                "headline": TITLE,
                "summary": "Orders for rockets...",
                "content": "<p>Orders for <a href='https://example.com'>rockets</a> doubled.</p>",
                "created_at": "2024-03-08T12:10:00Z",
                "updated_at": "2024-03-08T12:10:00Z",
                "url": URL,
                "images": [{"size": "thumb", "url": "https://example.com/i.png"}],
                "symbols": ["ACME"],
            }
        ],
        "next_page_token": None,
    },
    "finnhub": [
        {"category": "company", "datetime": 1709899800, "headline": TITLE, "summary": TEXT, "url": URL}
    ],
    "newsapi": {
        "status": "ok",
        "totalResults": 2,
        "articles": [
            {
                "source": {"id": None, "name": "Wire"},
                "title": TITLE,
                "description": TEXT,
                "content": "Orders for rockets… [+2219 chars]",
                "url": URL,
                "urlToImage": None,
                "publishedAt": "2024-03-08T12:10:00Z",
            },
            {"title": "[Removed]", "content": "[Removed]", "publishedAt": "1970-01-01T00:00:00Z"},
        ],
    },
    "alpha vantage": {
        "items": "1",
        "feed": [
            {"title": TITLE, "url": URL, "time_published": "20240308T121000", "summary": TEXT, "topics": []}
        ],
    },
    "polygon": {
        "status": "OK",
        "results": [
            {
                "publisher": {"name": "Wire", "homepage_url": "https://example.com"},
                "title": TITLE,
                "description": TEXT,
                "published_utc": "2024-03-08T12:10:00Z",
                "amp_url": "https://example.com/amp",
                "article_url": URL,
            }
        ],
    },
}
