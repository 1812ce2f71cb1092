"""Work that is forgotten or doesn't fit leaves the memory of a server that nobody else visits."""

import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect

from grip_core.resources import APP_ROOT
from tests.support.browser import PATIENCE_MS, drop, free_port, go_to, running_server, settle, watched_page
from tests.support.tables import file, matrix_rows, sheet_rows

SERVER = [sys.executable, str(APP_ROOT / "tests" / "support" / "counting_server.py"), "--no-browser", "--port"]
EXAMPLE = "79 samples × 2,000 features"


@pytest.fixture(scope="module")
def alive(tmp_path_factory):
    return tmp_path_factory.mktemp("server") / "alive.txt"


@pytest.fixture(scope="module")
def url(browser, alive):
    with running_server(SERVER, {"GRIP_ALIVE": str(alive), "GRIP_KEEP_MB": "1"}) as url:
        yield url


def upload(page, name, genes=40):
    values = np.random.default_rng(0).normal(size=(genes, 12)).round(3)
    contents = {name: matrix_rows(values, [f"g{row}" for row in range(genes)])}
    contents[f"sheet_of_{name}"] = [row[:2] for row in sheet_rows()]
    page.goto("data")
    drop(page, *({"name": n, "mimeType": "text/csv", "buffer": file(rows).content} for n, rows in contents.items()))
    expect(page.locator(".st-key-heading")).to_contain_text(name)
    settle(page)


def wait_until_gone(alive, name):
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while name in alive.read_text() and time.monotonic() < deadline:
        time.sleep(0.1)
    assert name not in alive.read_text()


def test_forgetting_empties_every_tab_and_the_server(browser, url, alive):
    with watched_page(browser, url) as page:
        upload(page, "secret.csv")
        go_to(page, "Explain")
        page.locator(".st-key-key_genes").wait_for()
        go_to(page, "Report")
        with page.expect_download() as started:
            page.get_by_role("button", name="report").first.click()
        assert page.request.get(started.value.url).ok
        assert "secret.csv" in alive.read_text()

        second = page.context.new_page()
        second.goto("/data")
        expect(second.locator(".st-key-heading")).to_contain_text("secret.csv")
        settle(second)
        second.get_by_role("button", name="Forget my work").click()
        second.get_by_role("button", name="Forget it now").click()
        for tab in (second, page):
            expect(tab.locator(".st-key-heading")).to_contain_text(EXAMPLE)
            assert "secret" not in tab.content()
        wait_until_gone(alive, "secret.csv")
        assert not page.request.get(started.value.url).ok


def test_work_that_does_not_fit_is_evicted(browser, url, alive):
    with watched_page(browser, url) as page:
        upload(page, "large.csv", genes=8000)
        assert "large.csv" in alive.read_text()
        page.goto("about:blank")
        wait_until_gone(alive, "large.csv")


@contextmanager
def unwatched_page(browser, url):
    """A page logs an error for each attempt to reach a server that is down."""
    with browser.new_context(base_url=url) as context:
        context.set_default_timeout(PATIENCE_MS)
        yield context.new_page()


def test_a_tab_that_outlives_the_server_says_so_and_works_under_a_base_path(browser):
    port, env = free_port(), {"STREAMLIT_SERVER_BASE_URL_PATH": "grip"}
    with unwatched_page(browser, f"http://127.0.0.1:{port}/grip/") as page:
        with running_server(env=env, port=port):
            upload(page, "before.csv")
        with running_server(env=env, port=port):
            page.reload()
            expect(page.get_by_test_id("stToast")).to_contain_text("it was restarted")
            expect(page.locator(".st-key-heading")).to_contain_text(EXAMPLE)
            settle(page)
            assert "before.csv" not in page.locator("body").inner_text()
