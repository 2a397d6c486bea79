import pytest


@pytest.mark.parametrize(
    ("content", "when"),
    [
        ("date,ticker\n2024-04-25,BRK.B\n", ""),
        (
            "symbol,reportDate,fiscalDateEnding,timeOfTheDay\nBRK.B,2024-04-25,2024-03-31,pre-market\n",
            "before_open",
        ),
        ("Symbol,Event Start Date,Timing\nBRK-B,2024-04-25 20:00:00+00:00,AMC\n", "after_close"),
        ("Symbol,Event Start Date,Timing\nBRK-B,2024-04-26 00:30:00+00:00,TAS\n", "after_close"),
        ("Symbol,Event Start Date,Timing\nBRK-B,2024-04-25 12:00:00+00:00,TNS\n", ""),
        ("Symbol,Earnings Date\nBRK-B,2024-04-25T00:00:00Z\n", ""),
        ("ticker,anndats,anntims\nBRK.B,25APR2024,11:00:00\n", "during"),
        ('{"earningsCalendar": [{"symbol": "BRK.B", "date": "2024-04-25", "hour": "bmo"}]}', "before_open"),
        ("report_date,symbol,reporting_time\n2024-04-25,BRK.B,after-hours\n", "after_close"),
        (
            '{"data": {"asOf": "Thu, Apr 25, 2024", "headers": {"time": "Time", "symbol": "Symbol"}, '
            '"rows": [{"lastYearRptDt": "4/27/2023", "time": "time-pre-market", "symbol": "BRK/B"}]}}',
            "before_open",
        ),
        ("symbol,date,Event Type\nBRK.B,2024-04-25,Earnings\nBRK.B,2024-05-04,Meeting\n", ""),
        ('{"asOf": "2024-04-01", "rows": [{"symbol": "BRK.B", "date": "2024-04-25"}, {"symbol": "X"}]}', ""),
        ("symbol,date,Event Type\nBRK.B,2024-04-25,Q1\n", ""),
    ],
)
def test_vendors_shapes(importer, content, when):
    importer.run("earnings", content)
    assert importer.exported("earnings") == [("2024-04-25", "BRK-B", when)]


def test_an_unknown_time_of_day_keeps_the_date_and_a_bad_date_is_set_aside(importer):
    printed = importer.run("earnings", "date,ticker,when\n2024-04-25,ACME,teatime\nsoon,BOLT,\n")
    assert "'teatime'" in printed and "unreadable date or time: 1" in printed
    assert importer.exported("earnings") == [("2024-04-25", "ACME", "")]


def test_a_column_that_looks_like_the_time_of_day_is_named_unless_it_is_read(importer):
    content = "date,ticker,release_time\n2024-04-25,ACME,AMC\n"
    assert "was not read (--column when=NAME): 'release_time'" in importer.run("earnings", content)
    assert "was not read" not in importer.run("earnings", content, "--column", "when=release_time")
    assert importer.exported("earnings") == [("2024-04-25", "ACME", "after_close")]


def test_daily_prices_are_not_taken_for_a_calendar(importer):
    daily = "date,ticker,close\n" + "".join(f"2024-03-0{day},ACME,5\n" for day in range(4, 9))
    assert "no calendar of earnings" in importer.refusal("earnings", daily)
