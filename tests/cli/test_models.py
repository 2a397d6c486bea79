import json

from newsfactor.model.file import load_model
from newsfactor.model.interpret import factor_words, similar_stocks


def active(cli):
    (model,) = (
        each for each in json.loads(cli("models", "list", "--format", "json").out)["models"] if each["active"]
    )
    return model


def test_activating_and_going_back(cli, database_url, model_file):
    shipped, model = active(cli), load_model(model_file)
    assert (shipped["name"], shipped["bundled"]) == ("current", False)

    way_back = cli("models", "activate", model_file).out.partition("To go back: newsfactor ")[2]
    assert active(cli)["id"] == model.id
    (row,) = (line for line in cli("models", "list").out.splitlines() if model.id in line)
    assert "active, synthetic" in row
    assert model.id in cli("models", "show").out

    cli(*way_back.split())
    assert active(cli)["id"] == shipped["id"]


def test_a_model_that_cannot_be_used_changes_nothing(cli, model_file, tmp_path):
    cli("models", "activate", model_file)
    (tmp_path / "cut.npz").write_bytes(model_file.read_bytes()[:1000])
    for name in (tmp_path / "cut.npz", "0123456789abcdef"):
        outcome = cli("models", "activate", name, check=False)
        assert outcome.status == 1
        assert str(name) in outcome.err
    assert active(cli)["id"] == load_model(model_file).id


def test_show_gives_words_neighbours_and_their_sectors(cli, model_file):
    model = load_model(model_file)
    neighbours = [stock.ticker for stock in similar_stocks(model, "SYN01")]
    shown = json.loads(cli("models", "show", model_file, "--ticker", "syn01", "--format", "json").out)
    assert [stock["ticker"] for stock in shown["similar"]["SYN01"]] == neighbours
    assert shown["neighbour_sector_share"]["share"] > 2 * shown["neighbour_sector_share"]["chance"]

    text = cli("models", "show", model_file, "--ticker", "SYN01").out
    assert all(part in text for part in (*neighbours, factor_words(model)[0].positive[0].term, "by chance"))

    unknown = cli("models", "show", model_file, "--ticker", "NOPE", check=False)
    assert (unknown.status, unknown.out) == (1, "")
    assert "does not cover NOPE" in unknown.err
