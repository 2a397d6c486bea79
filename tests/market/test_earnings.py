from datetime import date

import pytest

from newsfactor.market.earnings import EarningsReport, report_changes

TODAY = date(2024, 4, 10)


def reports(text):
    """From "04-23 04-25:during"."""
    parts = (word.partition(":") for word in text.split())
    return [EarningsReport(date.fromisoformat(f"2024-{day}"), "ACME", when) for day, _, when in parts]


@pytest.mark.parametrize(
    ("stored", "arriving", "result"),
    [
        ("01-25 04-23:during", "05-02", "01-25 05-02"),
        ("04-23:during", "04-23", "04-23:during"),
        ("04-23:during", "04-23:after_close", "04-23:after_close"),
        ("", "04-23:during 04-23", "04-23:during"),
        ("04-23", "07-23", "04-23 07-23"),
        ("01-25", "01-30", "01-30"),
        ("04-23 04-25", "04-25", "04-25"),
        # A guessed date has passed, and the report is still to come. Or it came early.
        ("04-09", "04-16", "04-16"),
        ("04-16", "04-09", "04-09"),
        # A late annual report, and the next quarter's.
        ("03-15", "04-25", "03-15 04-25"),
        ("01-25 02-20", "01-25 02-20", "01-25 02-20"),
    ],
)
def test_the_newest_word_stands_and_history_stays(stored, arriving, result):
    other = EarningsReport(date(2024, 4, 24), "BOLT")
    changes = report_changes([*reports(stored), other], reports(arriving), TODAY)
    kept = [each for each in reports(stored) if each not in changes.withdrawn]
    after = list({each.day: each for each in kept + changes.added + changes.replacing}.values())
    assert sorted(after) == reports(result) and other not in changes.withdrawn
    assert report_changes(after, reports(arriving), TODAY) == ([], [], [])
