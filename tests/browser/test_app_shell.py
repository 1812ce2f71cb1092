import re
import sys
from contextlib import ExitStack
from dataclasses import replace

from playwright.sync_api import expect

from grip_core.analysis import run_test
from grip_core.inference import Tuning
from grip_core.options.tuning import BOUND_FIELDS
from grip_core.resources import APP_ROOT
from grip_core.ui.frame.state import example
from tests.support.browser import control, go_to, running_server, settle, watched_page

PLOT = ".st-key-figure_bootstrap_distribution"
SMALL = {"width": 700, "height": 400}
DRAWS_NOTHING = {"content_type": "text/javascript", "body": "export default () => null"}
COPY_AS_A_TABLE_DOES = """cells => {
  const copied = new DataTransfer();
  copied.setData("text/plain", cells.join("\\t"));
  copied.setData("text/html", `<table><tr>${cells.map(cell => `<td gdg-format="string">${cell}`).join("")}</table>`);
  return copied.getData("text/plain");
}"""


def expect_numbers(page, **changes):
    result = run_test(example().dataset, replace(example().suggested, **changes))
    numbers = [f"{result.statistic:.3f}", f"{result.critical_value:.3f}", f"{result.pvalue:.4g}"]
    expect(page.get_by_test_id("stMetricValue")).to_have_text(numbers)
    return result


def expect_result(page, **changes):
    result = expect_numbers(page, **changes)
    # Strict: it fails at once if the old figure is still on show beside the new one.
    expect(page.locator(f"{PLOT}:visible .legend")).to_contain_text(f"Observed: {result.statistic:.2f}")
    return result


def test_a_slider_changes_the_result_beside_it_and_survives_a_page_switch(app_page):
    app_page.goto("/test_a_group")
    before = expect_result(app_page)
    settle(app_page)
    expect(app_page.get_by_role("dialog")).to_have_count(0)
    thumb = "[class*=st-key-eta_theta--] [data-testid=stSliderThumbValue]"
    box = app_page.locator(thumb).bounding_box()
    app_page.mouse.click(box["x"] + 60, box["y"] + box["height"] + 6)
    expect(app_page.locator(".st-key-reset_eta_theta")).to_be_visible()
    value = app_page.locator(thumb).inner_text()
    assert expect_result(app_page, tuning=Tuning(eta_theta=float(value))).statistic != before.statistic
    for name in (*BOUND_FIELDS, "big_block", "small_block"):
        expect(control(app_page, name)).to_be_in_viewport(ratio=1)
    expect(app_page).to_have_url(re.compile(rf"/\?test.tuning.eta_theta={float(value)}$"))
    expect(app_page.locator(f"{PLOT}:visible")).to_be_in_viewport(ratio=1)

    go_to(app_page, "Data")
    go_to(app_page, "Test a group")
    expect(app_page.locator(thumb)).to_have_text([value])  # as a list, it waits for the replaced slider to go
    app_page.locator(".st-key-reset_eta_theta button").click()
    expect_result(app_page)
    expect(app_page.locator(thumb)).to_have_text([f"{before.scores.automatic['eta_theta']:.2f}"])


def test_the_keyboard_reaches_the_main_control_and_a_plot_is_saved_from_beside_it(app_page):
    app_page.goto("/")
    expect_result(app_page)
    app_page.keyboard.press("Tab")
    app_page.keyboard.press("Enter")
    expect(app_page.locator(".st-key-control_panel").get_by_role("radio", name="Set")).to_be_focused()

    plot, save = (
        app_page.locator(f"{PLOT} .main-svg").first.bounding_box(),
        app_page.locator(f"{PLOT} .modebar-btn").first,
    )
    assert save.bounding_box()["x"] >= plot["x"] + plot["width"] - 2
    saved = {}
    for kind in ("SVG", "PNG"):
        save.click()
        app_page.get_by_label("Width, mm").fill("127")
        with app_page.expect_download() as started:
            app_page.get_by_role("button", name=kind).click()
        assert started.value.suggested_filename.endswith(f".{kind.lower()}")
        saved[kind] = started.value.path().read_bytes()
    assert b"Observed" in saved["SVG"]
    assert int.from_bytes(saved["PNG"][16:20]) == 5 * 600  # its width: five inches


def test_names_stay_text_in_a_message(app_page):
    app_page.goto("/")
    settle(app_page)
    app_page.get_by_text("Paste", exact=True).click()
    names = app_page.locator("[class*=st-key-group_pasted--] textarea")
    for typed in (["A*01*02", "<b>x</b>", "=1+1"], ["$a$", ":smile:", "![x](http://127.0.0.1/x.png)"]):
        settle(app_page)
        names.fill("\n".join(typed))
        names.blur()
        for name in typed:
            expect(app_page.get_by_test_id("stAlert")).to_contain_text(name)
    expect(app_page.get_by_test_id("stAlert").locator("a, img")).to_have_count(0)


def test_a_table_can_be_copied_and_a_formula_in_it_stays_text(browser, server_url):
    with watched_page(browser, server_url, permissions=["clipboard-read"]) as page:
        page.goto("/?n=40&p=8&d=2&test.draws=99")
        table = page.get_by_test_id("stDataFrame")
        table.click(position={"x": 30, "y": 50})
        expect(table.get_by_role("button", name="Search")).to_be_visible()
        expect(table.get_by_label("Download as CSV")).to_be_hidden()
        page.keyboard.press("Control+c")
        assert page.evaluate("navigator.clipboard.readText()") in ("x4", "x5")
        assert page.evaluate(COPY_AS_A_TABLE_DOES, ["=1+1", "-0.5", "-x"]) == "'=1+1\t-0.5\t'-x"


def test_a_deep_link_works_on_a_cold_server(browser):
    # Plain Streamlit is the harder case: it first runs the page without app.py.
    command = [sys.executable, "-m", "streamlit", "run", str(APP_ROOT / "app.py"), "--server.port"]
    with running_server(command) as url, watched_page(browser, url) as page:
        page.goto("/data")
        expect(page.locator("h1")).to_have_text("Data")
        expect(page.get_by_test_id("stSidebarNav")).to_contain_text("Explore the method")
        go_to(page, "Test a group")
        expect_result(page)


def test_ten_browsers_at_once_each_get_their_own_result(browser, server_url):
    sets = list(example().sets)[:10]
    with ExitStack() as stack:
        pages = [stack.enter_context(watched_page(browser, server_url, viewport=SMALL)) for _ in sets]
        for page, name in zip(pages, sets, strict=True):
            # The server does all its work, but ten copies of Plotly would swamp the one machine that runs the browsers.
            page.route(re.compile("/PlotlyChart[.]"), lambda route: route.fulfill(**DRAWS_NOTHING))
            page.goto("/")
            expect(page.get_by_test_id("stMetricValue")).to_have_count(3)
            page.locator("[class*=st-key-group_set--] input").fill(name)
        options = [page.get_by_role("option", name=name, exact=True) for page, name in zip(pages, sets, strict=True)]
        for option in options:
            option.wait_for()
        for option in options:
            option.dispatch_event("click")
        for page, name in zip(pages, sets, strict=True):
            expect_numbers(page, group=example().members(name))
