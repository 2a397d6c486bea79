import csv
import json

import pytest

from newsfactor.cli.forecast_text import print_forecast
from newsfactor.model.history import HistoryReader
from newsfactor.store.store import open_store
from tests.service import FIRST_MEMBERS, MONDAY, NEW_MEMBERS, activated


@pytest.fixture
def note(tmp_path):
    path = tmp_path / "note.txt"
    path.write_text("Stock futures rise as oil rebounds")
    return path


def test_predict_needs_no_database_and_creates_none(cli, note, tmp_path):
    table = cli("predict", note)
    assert "AAPL" in table.out and "overnight gap" in table.out
    assert "warning:" in table.err and "warning:" not in table.out
    assert not list(tmp_path.glob("*.db"))


def test_predict_stores_nothing(cli, database_url, model_file, note):
    model = activated(database_url, model_file)
    arguments = ("predict", "--date", MONDAY, note, "--format")
    shown = json.loads(cli(*arguments, "json").out)
    rows = list(csv.DictReader(cli(*arguments, "csv", "--model", model_file).out.splitlines()))
    assert (shown["model"], shown["revision"]) == (model.id, None)
    assert [float(row["log_return"]) for row in rows] == [row["log_return"] for row in shown["predictions"]]
    with open_store(database_url) as store, store.reading() as db:
        assert (db.news_span(), db.forecasts.find(MONDAY)) == (None, None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("predict", "--date", "2024-09-07"), "the next trading day is 2024-09-09"),
        (("predict", "--date", "2024-09-09"), "there are no articles"),
        (("predict", "--model", "absent.npz"), "cannot read the model file"),
    ],
)
def test_failures_name_their_cause(cli, arguments, cause):
    outcome = cli(*arguments, check=False)
    assert outcome.status and cause in outcome.err and not outcome.out


def test_serve_refuses_an_open_address_before_it_listens(cli, monkeypatch):
    monkeypatch.setattr("uvicorn.run", lambda *_, **__: pytest.fail("it started"))
    outcome = cli("serve", "--host", "0.0.0.0", check=False)
    assert outcome.status and "--allow-unauthenticated" in outcome.err


@pytest.mark.parametrize(
    ("variable", "arguments", "port"),
    [
        ("tcp://10.0.0.11:80", (), 8000),
        ("tcp://10.0.0.11:80", ("--port", 81), 81),
        ("9000", (), 9000),
        ("", (), 8000),
    ],
)
def test_the_port_that_kubernetes_sets_for_a_service_is_not_ours(cli, monkeypatch, variable, arguments, port):
    ports = []
    monkeypatch.setattr("newsfactor.api.server.run_server", lambda _, port, *__: ports.append(port))
    monkeypatch.setenv("NEWSFACTOR_PORT", variable)
    cli("serve", *arguments)
    assert ports == [port]
    for wrong in ("http", "65536", "-1"):
        monkeypatch.setenv("NEWSFACTOR_PORT", wrong)
        assert "not a number from 0 to 65535" in cli("serve", check=False).err


def test_table_shows_every_member_whole_and_leaves_out_empty_columns(capsys):
    first = dict(zip(FIRST_MEMBERS, ("ACME", 0.002, "up", 0.55, -0.0001, None), strict=True))
    first |= {"news_log_return": 0.002, "pre_market_move": None, "earnings": None}
    print_forecast(
        {"date": MONDAY, "model": "m", "articles": {"used": 1}, "predictions": [first | NEW_MEMBERS]}
    )
    _, titles, row, *_ = capsys.readouterr().out.splitlines()
    assert (
        " ".join(row.split())
        == "ACME up 0.55 +0.200% 2.0% -2.4% to +2.7% -0.010% 1.5% down 0.48 3 50.10 49.25 one|two"
    )
    assert "buy below" in titles and "sell above" not in titles


def test_predict_counts_an_earlier_morning_again_only_when_it_has_changed(
    cli, market, model_file, tmp_path, monkeypatch
):
    def predictions():
        printed = cli("predict", "--date", "2024-11-04", "--model", model_file, "--format", "json")
        return json.loads(printed.out)["predictions"]

    counted, tally = [], HistoryReader._tally
    monkeypatch.setattr(HistoryReader, "_tally", lambda *given: counted.extend(given[1]) or tally(*given))
    header, *rows = (market / "news.csv").read_text().splitlines()
    for name, part in (("most", rows[-9000:-5000] + rows[-4990:]), ("rest", rows[-5000:-4990])):
        (tmp_path / f"{name}.csv").write_text("\n".join([header, *part]))
    cli("import", "news", tmp_path / "most.csv")
    first, mornings = predictions(), len(counted)
    assert predictions() == first
    assert len(counted) == mornings > 20

    cli("import", "news", tmp_path / "rest.csv")
    changed = predictions()
    assert mornings < len(counted) <= mornings + 2
    monkeypatch.setenv("NEWSFACTOR_CACHE_DIR", str(tmp_path / "empty"))
    assert predictions() == changed != first
