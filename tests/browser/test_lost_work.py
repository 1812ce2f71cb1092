"""What must not cost a user any work: a reload, a lost connection, a refused upload, Back, or another visitor."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import control, drop, go_to, settle, watched_page
from tests.support.tables import file, matrix_rows, sheet_rows

OWN, EXAMPLE = "12 samples × 8 features", "79 samples × 2,000 features"
KEEP_SOCKETS = """
window.sockets = [];
window.WebSocket = class extends WebSocket { constructor(...given) { super(...given); sockets.push(this); } };
"""
# A dead line swallows what is sent. Chromium would log an error if a job's timer fired while the socket closes.
CUT = "() => { const cut = sockets.at(-1); cut.send = () => {}; cut.close(); }"


@pytest.fixture
def files(tmp_path):
    groups = [row[:2] for row in sheet_rows()]
    contents = {"mine.csv": matrix_rows(), "sheet.csv": groups, "other.csv": [["sample", "arm"], *groups[1:]]}
    for name, rows in contents.items():
        (tmp_path / name).write_bytes(file(rows, name).content)
    return tmp_path


def expect_data(page, size):
    expect(page.locator(".st-key-heading")).to_contain_text(size)
    settle(page)


def load_own(page, files):
    drop(page, files / "mine.csv", files / "sheet.csv")
    expect_data(page, OWN)


def test_a_reload_and_a_lost_connection_keep_the_files_the_choices_and_a_running_job(app_page, files):
    page = app_page
    page.add_init_script(KEEP_SOCKETS)
    page.goto("/data")
    load_own(page, files)
    page.get_by_role("radio", name="log2").click()
    expect(page.get_by_test_id("stMain")).to_contain_text("log2(")
    go_to(page, "Size and power")
    page.get_by_role("radio", name="The paper").click()
    control(page, "paper_study_replications").locator("input").fill("10000")
    page.locator(".st-key-paper_study_run button").click()
    page.get_by_role("button", name="Cancel").wait_for()
    go_to(page, "Data")
    job = page.locator(".st-key-jobs_elsewhere a")

    def expect_all_as_it_was():
        expect_data(page, OWN)
        expect(page.locator(".st-key-dropped_files")).to_contain_text("sheet.csv")
        expect(page.get_by_role("radio", name="log2")).to_be_checked()
        expect(job).to_contain_text(re.compile("Starting|%"))

    page.reload()
    expect_all_as_it_was()
    name = page.evaluate("sessionStorage.gripTab")
    page.evaluate(CUT)
    page.wait_for_function("name => sessionStorage.gripTab !== name", arg=name)  # Streamlit began a new session.
    expect_all_as_it_was()

    job.click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Stopped after")).to_be_visible()


def test_a_stranger_sees_nothing_and_a_second_tab_gets_a_copy(browser, server_url, app_page, files):
    page = app_page
    page.goto("/data")
    load_own(page, files)
    key = page.evaluate("localStorage.gripBrowser")
    assert len(key) == 64
    assert key not in page.url + page.content() + str(page.context.cookies())
    with watched_page(browser, server_url) as stranger:
        stranger.add_init_script(f"sessionStorage.gripTab ??= {page.evaluate('sessionStorage.gripTab')!r}")
        stranger.goto(page.url)
        expect_data(stranger, EXAMPLE)
        assert "mine.csv" not in stranger.content()

    second = page.context.new_page()
    second.goto("/data")
    expect_data(second, OWN)
    second.get_by_role("radio", name="An example").click()
    expect_data(second, EXAMPLE)
    page.reload()
    expect_data(page, OWN)


def test_files_outlast_their_tab_before_an_outcome_is_chosen_and_after_a_look_at_an_example(app_page, files):
    (files / "sheet.csv").write_bytes(file(sheet_rows()).content)
    page, context = app_page, app_page.context
    page.goto("/data")
    drop(page, files / "mine.csv", files / "sheet.csv")
    control(page, "data_answer_outcome").wait_for()
    page.get_by_role("radio", name="An example").click()
    control(page, "data_example").wait_for()
    page.close()
    page = context.new_page()
    page.goto("/data")
    page.get_by_role("radio", name="My files").click()
    expect(page.locator(".st-key-dropped_files")).to_contain_text("sheet.csv")


def test_a_connection_cut_during_an_upload_loses_nothing_and_the_drop_works_after_a_reload(app_page, files):
    page = app_page
    page.add_init_script(KEEP_SOCKETS)
    page.goto("/data")
    load_own(page, files)
    held = []
    page.route("**/upload_file/**", held.append)
    drop(page, files / "other.csv")
    while not held:
        page.wait_for_timeout(50)
    page.evaluate(CUT)
    held[0].abort("connectionreset")
    page.unroute("**/upload_file/**")
    page.reload()
    expect_data(page, OWN)
    expect(page.locator(".st-key-dropped_files")).not_to_contain_text("other.csv")
    drop(page, files / "other.csv")
    expect(page.locator(".st-key-dropped_files")).to_contain_text("other.csv")


def test_a_refused_upload_is_named_and_neither_it_nor_back_changes_the_data(app_page, files):
    page = app_page
    page.goto("/?n=40&p=9&d=2&test.draws=99")
    expect_data(page, "40 samples × 9 features")
    go_to(page, "Data")
    page.get_by_role("radio", name="My files").click()
    load_own(page, files)

    (files / "large.csv").write_text("1,2\n" * 600_000)
    drop(page, files / "large.csv", files / "other.csv")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("up to 2 MB, so it refused 'large.csv'")
    settle(page)

    # As a proxy does, whose limit is lower than the app's.
    def refuse_the_matrix(route):
        route.fulfill(status=413) if b"mine.csv" in route.request.post_data_buffer else route.continue_()

    page.route("**/upload_file/**", refuse_the_matrix)
    payloads = [
        {"name": n, "mimeType": "text/csv", "buffer": (files / n).read_bytes()} for n in ("mine.csv", "other.csv")
    ]
    drop(page, *payloads)
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("The upload of 'mine.csv' failed")
    expect(page.locator(".st-key-dropped_files")).not_to_contain_text("other.csv")

    while page.locator("h1").inner_text() == "Data":  # Some of these addresses name the simulation too.
        page.go_back()
        expect_data(page, OWN)
    page.get_by_role("button", name="Open it instead").click()
    expect_data(page, "40 samples × 9 features")
    page.reload()
    page.get_by_role("button", name="Back to my data").click()
    expect_data(page, OWN)
