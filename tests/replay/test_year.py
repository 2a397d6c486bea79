from datetime import date

from tests.replay.year import replay_year


def test_the_faults_of_a_year_in_sixteen_synthetic_days(tmp_path):
    first, last = date(2024, 11, 21), date(2024, 12, 13)
    found, _ = replay_year(tmp_path, first, last, stocks=12, stories=20, news_history_days=3)
    assert found.faults == []
    assert found.figures["on-time forecasts"] == 16
    assert found.figures["quotes served"] and found.figures["earnings dates served"]
