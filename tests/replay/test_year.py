from datetime import date

import pytest
from sqlalchemy import create_engine

from tests.replay.checks import Findings
from tests.replay.work import CALLS, QUERIES, ROWS, STEPS, counting_work
from tests.replay.year import replay_year
from tests.replay.year_checks import check_work


@pytest.mark.extra
def test_the_faults_of_a_year_in_sixteen_synthetic_days(tmp_path):
    first, last = date(2024, 11, 21), date(2024, 12, 13)
    found = replay_year(tmp_path, first, last, stocks=12, stories=20, news_history_days=3)
    assert found.faults == []
    assert found.figures["on-time forecasts"] == 16
    assert found.figures["quotes served"] and found.figures["earnings dates served"]


def read_the_newest(db, _day):
    db.exec_driver_sql("SELECT day FROM stories ORDER BY rowid DESC LIMIT 100").all()


def read_all(db, _day):
    db.exec_driver_sql("SELECT day FROM stories").all()


def scan_all(db, _day):
    db.exec_driver_sql("SELECT sum(day) FROM stories").all()


def ask_for_each_day(db, day):
    for _ in range(day + 1):
        read_the_newest(db, day)


def loop_over_days(db, day):
    read_the_newest(db, day)
    for number in range(100 * day):
        abs(number)


def faults_of(morning):
    """After two months in which a table gets 100 rows a day."""
    days, work, findings = range(42), {}, Findings()
    with create_engine("sqlite://").connect() as db:
        db.exec_driver_sql("CREATE TABLE stories (day)")
        for day in days:
            db.exec_driver_sql("INSERT INTO stories VALUES (?)", [(day,)] * 100)
            with counting_work() as work[day]:
                morning(db, day)
    check_work(findings, work, stocks=dict.fromkeys(days, 1))
    return findings.faults


def test_steady_work_on_a_growing_table_is_no_fault():
    assert faults_of(read_the_newest) == []


@pytest.mark.parametrize(
    ("morning", "measure"),
    [(ask_for_each_day, QUERIES), (read_all, ROWS), (scan_all, STEPS), (loop_over_days, CALLS)],
)
def test_work_that_grows_with_the_days_is_a_fault(morning, measure):
    assert any(measure in fault for fault in faults_of(morning))
