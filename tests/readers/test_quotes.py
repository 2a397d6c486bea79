import pytest

ROW = ("2024-03-08T09:05:00-05:00", "BRK-B", "1234.5")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("time,ticker,price\n2024-03-08T14:05:00Z,BRK.B,1234.5\n", []),
        ("Date;Time;Symbol;Last\n08.03.2024;9:05 AM;NYSE:BRK/B;1.234,50\n", ["--date-order", "dmy"]),
        ("timestamp,last_price\n2024-03-08 14:05,1234.5\n", ["--ticker", "brk.b", "--timezone", "UTC"]),
        ('{"trades": {"BRK.B": {"t": "2024-03-08T14:05:00.000000123Z", "p": 1234.5, "c": ["@", "T"]}}}', []),
        ('{"symbol": "BRK.B", "timestamp": 1709906700000, "price": 1234.5}\n' * 2, []),
    ],
)
def test_vendors_shapes(importer, content, options):
    importer.run("quotes", content, *options)
    assert importer.exported("quotes") == [ROW]


def test_each_row_that_is_set_aside_has_its_cause(importer):
    causes = {
        "2024-03-08 09:30,ACME,5": "inside the regular hours",
        "2030-03-08 09:00,ACME,5": "dated in the future",
        "2024-03-08 09:00,ACME,0": "the price is missing, zero, negative or not a number",
        "2024-03-08,ACME,5": "a date with no time of day",
        ",ACME,5": "no time",
        "soon,ACME,5": "unreadable date or time",
        "1901-03-08 09:00,ACME,5": "outside the trading calendar",
        "2024-03-08 09:00,Grand Total,5": "no valid ticker",
    }
    # The exchange closed at 13:00 on that day.
    printed = importer.run("quotes", "\n".join(["time,ticker,price", *causes, "2023-11-24 13:30,ACME,5"]))
    assert "9 rows read: 1 added, 0 already there, 8 set aside" in printed
    assert [cause for cause in causes.values() if f"set aside, {cause}: 1" not in printed] == []


def test_daily_prices_are_not_taken_for_quotes(importer):
    daily = "date,ticker,open,close\n2024-03-07,ACME,5,6\n2024-03-08T05:00:00Z,ACME,6,7\n"
    assert "a date with no time of day" in importer.refusal("quotes", daily)
    in_utc = "date,ticker,close\n2024-03-07T00:00:00Z,ACME,6\n2024-03-08T00:00:00Z,ACME,7\n"
    assert "daily prices, and not quotes" in importer.refusal("quotes", in_utc)
