"""A morning bot: posts the news if it has any, waits for the day's forecast, and prints orders. It places none.

NEWSFACTOR_KEY=... python examples/bot.py --date 2025-03-03 --news morning.jsonl
"""

import argparse
import json
import os
import sys
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from newsfactor.client import Client, ClientError, Forecast


def orders(forecast: Forecast, count: int, cost: float) -> list[str]:
    """The largest expected moves from the open to the close, if they cover the cost of getting in and out."""
    # Not `log_return`: most of that is the overnight gap, which is over before an order at the open fills.
    expected = forecast.predictions["open_to_close_log_return"]
    chosen = expected[expected.abs() > 2 * cost].abs().nlargest(count).index
    return [
        f"{'BUY' if move > 0 else 'SHORT'} {ticker} at the open, out at the close (expected {move * 1e4:+.1f} bp)"
        for ticker, move in expected[chosen].items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the day's orders from a newsfactor service.")
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    parser.add_argument(
        "--date", type=date.fromisoformat, default=datetime.now(ZoneInfo("America/New_York")).date()
    )
    parser.add_argument("--news", type=Path, help="JSON Lines to post; without it, another process posts")
    parser.add_argument("--wait", type=float, default=600, help="seconds to wait for the forecast")
    parser.add_argument("--count", type=int, default=5, help="the most orders to print")
    parser.add_argument("--cost-bp", type=float, default=2, help="trading cost, in basis points a side")
    options = parser.parse_args()

    try:
        with Client(options.url, os.environ.get("NEWSFACTOR_KEY")) as client:
            if options.news:
                lines = options.news.read_bytes().splitlines()
                client.post_morning(options.date, [json.loads(line) for line in lines if line.strip()])
            forecast = client.wait_for_forecast(options.date, timeout=options.wait)
    except (ClientError, OSError, ValueError) as error:
        sys.exit(f"No orders: {error}")

    for message in forecast.warnings.values():
        print(f"warning: {message}", file=sys.stderr)
    if forecast.stale or forecast.late:
        sys.exit(f"No orders: the forecast for {forecast.date} is {'stale' if forecast.stale else 'late'}.")
    print(f"{forecast.date}, revision {forecast.revision}, model {forecast.model}")
    print("\n".join(orders(forecast, options.count, options.cost_bp / 1e4)) or "No move covers its cost.")


if __name__ == "__main__":
    main()
