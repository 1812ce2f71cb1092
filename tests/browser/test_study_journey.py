"""A statistician starts a study, stops it and extends it."""

import re

from grip_core.simulation import load_study, run_study
from tests.support.browser import control, settle


def enter(page, key, value):
    field = control(page, key).locator("input")
    field.fill(value)
    field.press("Enter")
    settle(page)


def test_a_study_is_started_stopped_and_extended(app_page):
    page = app_page
    page.goto("/size_and_power")
    page.get_by_text("Stored results").wait_for()
    page.get_by_text("Your own study").click()
    enter(page, "study_curve_sparsity", "2, 12")
    enter(page, "study_scenario-p", "40")
    enter(page, "own_study_replications", "10000")
    page.locator(".st-key-own_study_run button").click()

    page.locator(".st-key-figure_own_study_rates .scatterlayer .point").first.wait_for()
    page.get_by_role("button", name="Cancel").click()
    stopped = int(re.search(r"after ([\d,]+)", page.get_by_text("Stopped after").inner_text())[1].replace(",", ""))
    assert 0 < stopped < 10_000

    enter(page, "own_study_replications", "7")
    page.get_by_role("button", name="Extend").click()
    page.get_by_text(f"{stopped + 7:,} replications a cell").wait_for()
    page.get_by_role("button", name="Cancel").wait_for(state="detached")
    page.get_by_role("tab", name="Table").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download every p-value").click()

    found = load_study(download.value.path())
    assert found.study.axes[0].values == (2, 12)
    assert found.records.tobytes() == run_study(found.study, stopped + 7, workers=1).records.tobytes()
