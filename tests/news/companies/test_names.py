import pytest

from newsfactor.market.records import Stock
from newsfactor.news.companies.names import NameFinder, aliases_of
from newsfactor.news.text.tokens import tokenise

STOCKS = [
    Stock("AAPL", "Apple Inc."),
    Stock("AMD", "Advanced Micro Devices"),
    Stock("BAC", "Bank of America Corp"),
    Stock("CSCO", "Cisco Systems"),
    Stock("GPS", "Gap (The)"),
    Stock("LLY", "Lilly (Eli) & Co."),
    Stock("MCD", "McDonald's Corp."),
    Stock("PG", "Procter & Gamble"),
    Stock("T", "AT&T Inc"),
    Stock("TGT", "Target Corp."),
    Stock("TWC", "Time Warner Cable Inc."),
    Stock("TWX", "Time Warner Inc."),
    Stock("UPS", "United Parcel Service"),
    Stock("SO", "Southern Co."),
    Stock("ZA", "Zenith Energy"),
    Stock("ZB", "Zenith Foods", aliases=("Big Zed",)),
    Stock("QA", "Quill Inc Class A"),
    Stock("QB", "Quill Inc Class B"),
    Stock("NONAME"),
]


@pytest.mark.parametrize(
    ("text", "tickers"),
    [
        ("Target cuts prices", "TGT"),
        ("Broker lifts price target", ""),
        ("Sales slow at Gap", "GPS"),
        ("Trade Gap Widens Again", ""),
        ("an apple a day", ""),
        ("Apple’s suppliers", "AAPL"),
        ("bank of america and BofA", "BAC BAC"),
        ("A bank of Asia", ""),
        ("The Bank of. America waits", ""),
        ("AT&T sues Procter & Gamble", "T PG"),
        ("Procter and Gamble, or P&G", "PG PG"),
        ("Cisco, AMD and Eli Lilly", "CSCO AMD LLY"),
        ("McDonald's opens", "MCD"),
        ("Time Warner Cable leaves Time Warner", "TWC TWX"),
        ("UPS ups rates", "UPS"),
        ("Southern Europe votes", ""),
        ("Zenith denies that Big Zed is for sale", "ZB"),
        ("Quill splits", "QA QB"),
    ],
)
def test_companies_are_found_by_their_names(text, tickers):
    _, found = NameFinder(aliases_of(STOCKS)).find(tokenise([text]))
    assert [STOCKS[stock].ticker for stock in found] == tickers.split()


def test_a_name_does_not_run_on_into_the_next_article():
    assert not len(NameFinder(aliases_of(STOCKS)).find(tokenise(["Bank of", "America"]))[0])
