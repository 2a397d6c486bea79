import pytest

from newsfactor.model.file import load_model
from newsfactor.synthetic import write_market
from tests.backtest.stored import answers, backtest, codes, store_market

SPANS = ("--train", "2023-10-01:2024-04-30", "--validate", "2024-05-01:2024-06-30", "--factors", 3)
FOLDS = ("--walk-forward", "expanding", "--retrain-every", 64)


@pytest.fixture(scope="module")
def small_market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    write_market(folder, stocks=12, days=320, terms=40, articles_per_day=30, signal=2)
    return folder


@pytest.mark.extra
def test_dask_workers_and_local_processes_give_the_results_of_one_process(cli, small_market, tmp_path):
    from distributed import LocalCluster, SchedulerPlugin

    class FinishedTasks(SchedulerPlugin):
        count = 0

        def transition(self, key, start, finish, *_, **__):
            self.count += (start, finish) == ("processing", "memory")

    store_market(cli, small_market, tmp_path)

    def trained(*options):
        cli("train", *SPANS, "--out", tmp_path / "model.npz", *options)
        return load_model(tmp_path / "model.npz").id

    default, paper = trained(), trained("--preset", "paper")
    expected = backtest(cli, default, *FOLDS)
    assert backtest(cli, default, *FOLDS, "--jobs", 2) == expected

    with LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        cluster.scheduler.add_plugin(finished := FinishedTasks())
        remote = ("--scheduler", cluster.scheduler_address)
        assert backtest(cli, default, *FOLDS, *remote) == expected
        assert finished.count == len(expected["walk_forward"]["folds"]) == 2
        assert (trained(*remote), trained("--preset", "paper", *remote)) == (default, paper)
        assert finished.count > 4


def test_each_fold_is_the_model_that_could_have_been_trained_then(cli, small_market, tmp_path, monkeypatch):
    def listed_late(prices):
        return prices[(prices["ticker"] != "SYN01") | (prices["date"] > "2024-04-15")]

    store_market(cli, small_market, tmp_path, prices=listed_late)
    cli("train", *SPANS, "--out", tmp_path / "template.npz")
    sliding = ("--walk-forward", "sliding", "--retrain-every", 64, "--html", tmp_path / "report.html")
    found = backtest(cli, tmp_path / "template.npz", *sliding)
    first, second = found["walk_forward"]["folds"]
    assert (first["test"]["first"], second["test"]["last"], found["days"], found["stocks"]) == (
        "2024-07-01",
        "2024-12-31",
        128,
        12,
    )
    assert second["train"]["first"] > first["train"]["first"]
    assert codes(found) == {"synthetic"}
    assert answers(found)[0] == "yes"
    # Windows run from one fold into the next. Cut at each fold's end, they would lose a third of the events.
    assert (
        found["events"]["shares up"]["next_20_days"]["count"] > 0.75 * found["events"]["shares up"]["count"]
    )
    assert second["model"] in (tmp_path / "report.html").read_text()

    # A database that ends before the fold begins cannot leak anything into it.
    monkeypatch.setenv("NEWSFACTOR_DATABASE_URL", f"sqlite:///{tmp_path}/then.db")
    start = second["test"]["first"]
    store_market(
        cli,
        small_market,
        tmp_path,
        prices=lambda prices: listed_late(prices[prices["date"] < start]),
        indices=lambda prices: prices[prices["date"] < start],
        news=lambda news: news[news["published"] < start],
    )
    train, validation = ("{first}:{last}".format(**second[span]) for span in ("train", "validation"))
    cli("train", "--train", train, "--validate", validation, "--factors", 3, "--out", tmp_path / "then.npz")
    assert load_model(tmp_path / "then.npz").id == second["model"]
