"""Nothing changes unless the user changes it, however slow the browser, and whatever is out of sight."""

from playwright.sync_api import expect

from tests.support.browser import control, go_to, settle


def test_drawing_quickly_on_a_slow_browser_leaves_the_bounds_automatic(app_page):
    page = app_page
    page.goto("/?scenario=model-1&effect=2&seed=1")
    control(page, "eta_theta").wait_for()
    settle(page)
    processor = page.context.new_cdp_session(page)
    processor.send("Emulation.setCPUThrottlingRate", {"rate": 4})
    for _ in range(6):
        page.get_by_role("button", name="Draw another").dispatch_event("click")
        page.wait_for_timeout(150)
    processor.send("Emulation.setCPUThrottlingRate", {"rate": 1})
    page.wait_for_url(lambda url: "seed=1" not in url)
    settle(page)
    assert "tuning" not in page.url
    expect(page.locator(".st-key-status_eta_gamma")).to_contain_text("Auto")


def test_explain_keeps_no_closed_list_and_is_not_left_for_the_last_page(app_page):
    page = app_page
    page.goto("/explain")
    page.locator(".st-key-trust_group button:visible").click()
    expect(page.get_by_text("not the search that found them")).to_be_visible()
    go_to(page, "Explain")
    page.locator(".st-key-one_plot_pathways .annotation-text", has_text="BMP signaling").click(force=True)
    expect(page.locator(".st-key-trust_set button:visible")).to_be_visible()
    settle(page)
    expect(page.locator("h1")).to_have_text("Explain")

    page.get_by_role("button", name="My own list").click()
    control(page, "explain_genes").locator("textarea").fill("ABL1, FYN")
    page.keyboard.press("Control+Enter")
    narrowing = page.get_by_text("Only your list")
    narrowing.wait_for()
    page.keyboard.press("Escape")
    for library in ("Hallmark", "The example's"):
        page.get_by_role("radio", name=library).click()
        settle(page)
        assert narrowing.count() == 0
