from playwright.sync_api import expect

from tests.support.browser import settle


def test_a_teacher_draws_maxima_and_hands_out_the_link(app_page):
    page = app_page
    page.goto("/learn")
    expect(page.get_by_text("Stored results")).to_be_visible()
    page.get_by_text("4 · The maximum").click()
    page.get_by_role("button", name="Draw 100").click()
    reading = page.locator("p", has_text="drawn. In the long run")
    expect(reading).to_contain_text("101 drawn")
    independent = reading.inner_text()

    page.get_by_role("slider", name="Correlation").press("End")
    expect(reading).not_to_have_text(independent)
    page.wait_for_url("**/learn?lesson=maximum&correlation=0.99&draws=101")
    settle(page)
    for part in (page.get_by_role("button", name="Draw one"), page.locator(".js-plotly-plot")):
        expect(part).to_be_in_viewport(ratio=0.99)

    correlated = reading.inner_text()
    page.reload()
    expect(reading).to_have_text(correlated)
