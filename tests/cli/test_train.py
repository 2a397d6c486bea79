import json

import numpy as np
import pytest

from newsfactor.model.file import load_model


def test_import_train_and_predict(cli, database_url, market, tmp_path):
    for kind in ("stocks", "prices", "news"):
        cli("import", kind, market / f"{kind}.csv")
    trained = cli(
        "train", "--preset", "paper", "--cutoff", "09:00", "--out", tmp_path / "m.npz", "--activate"
    )
    model = load_model(tmp_path / "m.npz")
    for expected in (model.id, "SYNTHETIC", "open-to-close", "always up"):
        assert expected in trained.out
    assert model.window.minutes_before_open == 30
    forecast = json.loads(cli("predict", "--date", "2024-12-02", "--format", "json").out)
    assert forecast["model"] == model.id
    assert np.any([row["log_return"] for row in forecast["predictions"]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no prices are stored"),
        (["--train", "2008"], "not a span of days"),
        (["--validate", "2012-01-01:2011-01-01"], "ends before it begins"),
        (["--cutoff", "10:00"], "after the open"),
        (["--cutoff", "soon"], "not a time"),
        (["--out", "no/such/folder/m.npz"], "does not exist"),
    ],
)
def test_refusals_name_the_cause(cli, arguments, message):
    outcome = cli("train", *arguments, check=False)
    assert outcome.status != 0
    assert message in outcome.err
