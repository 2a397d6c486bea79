from datetime import date

import pytest

from tests.replay.mornings import replay
from tests.stand_ins.vendors import KEYS


@pytest.mark.extra
@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_synthetic_week_with_a_holiday_and_every_kind_of_fault(
    database_url, market, model_file, monkeypatch
):
    for name, key in KEYS.items():
        monkeypatch.setenv(name, key)
    first, last = date(2024, 11, 26), date(2024, 12, 2)
    found = replay(
        market, first, last, database_url, model_file, news_minutes=240, fault_every=45, history_days=3
    )
    assert found.faults == []
    figures = found.figures
    assert (figures["on-time forecasts"], figures["killed replica"]) == (4, 2)
    assert figures["runs taken over or tried again"] >= 2 and figures["stories sent in several versions"] > 0
    assert all(figures[kind] for kind in ("429", "cut-off page", "half a document", "504", "timeout"))
    assert "source_failed" in found.warnings[date(2024, 11, 27)] - found.warnings[first]
