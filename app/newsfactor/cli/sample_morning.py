"""The morning that `newsfactor demo` posts. Every headline is invented: none of this happened."""

HEADLINES = (
    "Stock futures rise 0.3% as factory orders point to a steadier economy",
    "Wall Street set to open higher after a week of selling",
    "European shares climb, led by banks and carmakers",
    "Asian stocks rally on hopes of a trade agreement",
    "Oil falls as stockpiles swell for a third week",
    "Treasuries dip before an auction of ten-year notes",
    "Jobless claims fall for a second week",
    "Palantir shares jump 8% premarket after quarterly profit beats forecasts",
    "$NVDA gains 3% as a cloud provider doubles its order",
    "Micron shares fall 9% premarket after it cuts its outlook on weak memory prices",
    "Broker upgrades Uber to Buy, raises price target",
    "Airbnb announces $9 billion buyback",
    "Lululemon Sees Q4 Sales $3.1B vs $3.6B Est, shares tumble",
    "Morgan Stanley downgrades Coinbase to Underweight",
    "FDA rejects Moderna shot for a rare fever",
    "Moderna stock falls 6% premarket",
    "Boeing to meet airlines about delivery dates",
    "Central bank officials to speak on the outlook for rates",
)
WATCHLIST = ("AAPL", "BA")
