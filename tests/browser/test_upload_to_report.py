"""A biologist's way through the app: a cBioPortal study, its survival explained, a scan, one set, and a report."""

import runpy

import pandas as pd
from playwright.sync_api import expect

from tests.support.archives import tarred
from tests.support.browser import drop, go_to, settle
from tests.support.cbioportal import study_files
from tests.support.own_files import AWKWARD, write_files


def download(page, label, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def explain_hallmark(page, folder):
    """With no gene-set file, and in two clicks."""
    page.goto("/data")
    (folder / "study.tar.gz").write_bytes(tarred(study_files()).content)
    drop(page, folder / "study.tar.gz")
    page.get_by_role("button", name="Survival: OS_MONTHS with OS_STATUS").click()
    expect(page.get_by_role("button", name="Take log2")).to_have_count(0)
    expect(page.locator(".st-key-data_ready")).to_contain_text("1:DECEASED is the event")
    expect(page.locator(".st-key-figure_outcome .legendtext")).to_contain_text("All (60 samples")
    page.get_by_role("button", name="Find the pathways").click()
    expect(page.locator(".st-key-key_genes")).to_contain_text("KLK3")
    expect(page.get_by_test_id("stMain")).to_contain_text("Androgen response")


def test_from_a_cbioportal_study_to_a_survival_report(app_page, tmp_path):
    page = app_page
    explain_hallmark(page, tmp_path)

    go_to(page, "Data")
    write_files(tmp_path)
    drop(page, (tmp_path / "sets.gmt").rename(tmp_path / "**x**.gmt"))
    expect(page.locator(".st-key-data_ready")).to_contain_text("5 gene sets from **x**.gmt")
    expect(page.locator(".st-key-dropped_files")).to_contain_text("**x**.gmt")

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
    grid, second_row = page.locator('[class*="st-key-table_scan"] .dvn-scroller'), {"x": 60, "y": 88}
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
    expect(page.locator("body")).to_contain_text("1:DECEASED is the event")
    expect(page.locator("body")).to_contain_text("shorter survival")
    expect(page.locator(".figure .plot-container")).to_have_count(page.locator(".figure").count())
    expect(page.locator("#survival .legendtext")).to_have_text("All (60 samples, 45 events)")
    assert set(AWKWARD) <= set(page.locator("#ranked_sets .ytick").all_text_contents())
    assert set(AWKWARD) <= set(page.locator("td").all_text_contents())
