import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service import MONDAY, Clock, activated, morning, serving


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture(scope="session")
def articles(market):
    return morning(market, MONDAY)


@pytest.fixture
def model(request, model_file, isolated_settings, migrated):
    """The active model: on both kinds of database if the test asks for `database_url`, else on SQLite."""
    if "database_url" in request.fixturenames:
        request.getfixturevalue("database_url")
    return activated(os.environ["NEWSFACTOR_DATABASE_URL"], model_file)


@pytest.fixture
def api(model, clock):
    with serving(clock) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("no chromium on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser):
    """With a clock that tests can run forward. It must raise no script error, and ask nothing of another host."""
    context = browser.new_context(viewport={"width": 1300, "height": 900}, timezone_id="America/Los_Angeles")
    page, errors, requests = context.new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on(
        "console", lambda message: "Content Security Policy" in message.text and errors.append(message.text)
    )
    page.on("request", lambda request: requests.append(request.url))
    page.clock.install()
    yield page
    context.close()
    assert errors == []
    assert all(address.startswith(requests[0]) for address in requests)
