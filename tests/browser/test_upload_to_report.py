"""A biologist's way through the app: her own files, a scan, one set, and what she takes away."""

import runpy

import pandas as pd
from playwright.sync_api import expect

from tests.support.browser import settle
from tests.support.own_files import AWKWARD, write_files


def go_to(page, title):
    page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
    expect(page.locator("h1")).to_have_text(title)
    settle(page)


def download(page, label, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def upload_files(page, folder):
    page.goto("/data")
    page.get_by_text("My files").click()
    for role, name in (("matrix", "matrix.csv"), ("samples", "sheet.csv"), ("sets", "sets.gmt")):
        page.locator(f".st-key-data_upload_{role} input[type=file]").set_input_files(folder / name)
        settle(page)
    page.get_by_role("combobox", name="Outcome").first.fill("response")
    page.get_by_role("option", name="response", exact=True).click()
    expect(page.locator(".st-key-heading")).to_contain_text("60 samples × 70 features")


def test_from_upload_to_report(app_page, tmp_path):
    page = app_page
    write_files(tmp_path)
    upload_files(page, tmp_path)

    go_to(page, "Scan gene sets")
    page.get_by_role("button", name="Scan 5 gene sets").click()
    expect(page.locator(".st-key-verdict_found")).to_contain_text("The strongest is '<b>x</b>'")
    expect(page.locator(".st-key-verdict_found")).to_contain_text("led by 'A*01*02'")
    ticks = page.locator('[class*="st-key-figure_ranked_sets"] .ytick')
    expect(ticks).to_have_count(4)
    assert set(AWKWARD) <= set(ticks.all_text_contents())
    settle(page)
    table = pd.read_csv(download(page, "Download the table", tmp_path), index_col="set", float_precision="round_trip")
    assert "'=1+1" in table.index

    # The table is a canvas, which takes a click only once it has noticed the pointer.
    grid, second_row = page.locator('[class*="st-key-scan_table"] .dvn-scroller'), {"x": 60, "y": 88}
    grid.hover(position=second_row)
    page.wait_for_timeout(300)
    grid.click(position=second_row, delay=100)
    expect(page.locator("h1")).to_have_text("Test a group")
    expect(page.get_by_test_id("stMetricValue").nth(0)).to_have_text(f"{table['statistic'].iloc[1]:.3f}")
    expect(page.get_by_test_id("stMetricValue").nth(2)).to_have_text(f"{table['pvalue'].iloc[1]:.4g}")

    go_to(page, "Report")
    report = download(page, "Download the report", tmp_path)
    repeated = runpy.run_path(str(download(page, "Download the script", tmp_path)))
    assert repeated["scan"].table["pvalue"].dropna().tolist() == table["pvalue"].dropna().tolist()
    assert repeated["result"].pvalue == table["pvalue"].iloc[1]

    # The page's watcher fails the test on any request to another host, or any console error.
    page.route("**/grip-report.html", lambda route: route.fulfill(path=report))
    page.goto("/grip-report.html")
    expect(page.locator(".verdict").first).to_contain_text("1 of the 4 gene sets")
    expect(page.locator(".figure .plot-container")).to_have_count(4)
    assert set(AWKWARD) <= set(page.locator("#ranked_sets .ytick").all_text_contents())
    assert set(AWKWARD) <= set(page.locator("td").all_text_contents())
