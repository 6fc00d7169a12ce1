import os
from urllib.parse import urlsplit

import pytest

from tests.browser import driving


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def browser():
    if not driving.chromium():
        pytest.skip(driving.NO_CHROMIUM)
    with driving.launch() as launched:
        yield launched


@pytest.fixture(scope="session")
def app_url(browser):
    """A server of the checkout, or the one that MAAPO_TEST_URL names, such as a container's."""
    if url := os.environ.get("MAAPO_TEST_URL"):
        yield url.rstrip("/")
    else:
        # A job that a finished test left running should not slow the others for long.
        with driving.serve(env={"MAAPO_KEEP_SECONDS": "20"}) as url:
            yield url


@pytest.fixture
def page(browser):
    """A new user's tab. No test may see a script error, or a request to any other host."""
    page = driving.new_page(browser)
    errors, hosts = [], set()
    page.on("pageerror", lambda error: errors.append(error.message))
    page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
    yield page
    page.context.close()
    assert errors == []
    assert hosts <= {"127.0.0.1", None}


@pytest.fixture
def other(browser):
    """A second user's tab."""
    page = driving.new_page(browser)
    yield page
    page.context.close()
