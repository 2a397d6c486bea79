import shutil

import numpy as np
import pytest

from newsfactor.model.file import load_model, save_model
from newsfactor.model.model import Model
from tests.backtest.stored import backtest

NAME = '<img src=x onerror="document.title=1"> [bold]Corp'
SECTOR = "Synthetic $\\oops$ </text> 能源"
FIGURES = {
    "Rolling accuracy",
    "Cumulative rank IC",
    "Return by forecast quintile",
    "Stated against observed probability",
    "Accuracy by amount of news",
    "When the move comes",
    "Cumulative returns",
    "The strategies, before and after costs",
    "Drawdown",
    "Final capital at each level of costs",
    "Daily portfolio weights",
    "The model against shuffled days",
    "The words that move each factor",
    "A map of the stocks",
    "Distances between stocks, by sector",
    "Stocks of two opposed factors",
}


@pytest.mark.extra
@pytest.mark.skipif(not shutil.which("chromium"), reason="no chromium on PATH")
def test_the_report_opens_offline_with_every_figure_and_keeps_text_as_text(
    cli, stored_market, model_file, tmp_path
):
    from playwright.sync_api import sync_playwright

    model, report, plain = tmp_path / "model.npz", tmp_path / "report.html", load_model(model_file)
    texts = {"names": [NAME, *plain.names[1:]], "sectors": [SECTOR, *plain.sectors[1:]]}
    save_model(Model({**plain.arrays, **{name: np.array(values) for name, values in texts.items()}}), model)
    found = backtest(cli, model, "--html", report)
    assert "[bold]Corp" in cli("models", "show", model, "--ticker", "SYN05").out

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True, viewport={"width": 375, "height": 800}).new_page()
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(report.as_uri())

        assert (requests, complaints) == ([report.as_uri()], [])
        assert page.inner_text("h1") == found["verdict"]["headline"]
        assert "synthetic" in page.inner_text(".warning")
        assert (
            set(page.evaluate("[...document.images].filter(i => i.naturalWidth).map(i => i.alt)")) == FIGURES
        )
        assert {
            "Each factor's words",
            "Words on the worst days",
            "Monthly returns, %",
            "Limit orders, bp a fill",
            "Ranges, big moves and confident calls, close to close",
        } <= set(page.locator("caption").all_inner_texts())
        page.click("summary")
        assert NAME in page.inner_text("details")
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        scrolling = (
            "[...document.querySelectorAll('.scroll')].filter(box => box.scrollWidth > box.clientWidth)"
        )
        assert page.evaluate(f"{scrolling}.map(box => box.querySelector('caption').innerText)") == []
