"""docs/class-plan.md from top to bottom, in one tab, on a projector's 1024 × 768."""

import re

from playwright.sync_api import expect

from tests.support.browser import settle, watched_page
from tests.support.class_plan import class_plan_links

# The pairs of texts that are printed over each other, or run out of their column, among the elements given.
_COLLISIONS = """elements => {
  const boxes = elements.map(element => {
    const range = document.createRange();
    range.selectNodeContents(element);
    return [element.textContent || element.ariaLabel, (element.matches("p") ? range : element).getBoundingClientRect()];
  }).filter(([, box]) => box.width);
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
  return boxes.flatMap(([text, box], at) => boxes.slice(0, at).filter(([, b]) => meet(box, b)).map(([t]) => [t, text]));
}"""


def assert_apart(elements):
    assert elements.count() > 1
    assert elements.evaluate_all(_COLLISIONS) == []


class Teacher:
    def __init__(self, page):
        self.page, self.links = page, class_plan_links()

    def open(self, words, *expected):
        self.page.goto(self.links.pop(words))
        self.page.locator(".js-plotly-plot:visible").first.wait_for()
        self.sees(*expected)
        settle(self.page)

    def sees(self, *texts):
        for text in texts:
            expect(self.page.get_by_test_id("stMain")).to_contain_text(text)

    def press(self, words):
        self.page.get_by_test_id("stMain").get_by_text(words, exact=True).first.click()
        settle(self.page)

    def slide(self, label, value):
        named = self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True)
        slider = self.page.get_by_test_id("stSlider").filter(has=named).locator("input")
        while (shown := float(slider.get_attribute("aria-valuetext"))) != value:
            far = (value - shown) / float(slider.get_attribute("step")) > 20
            slider.press("PageUp" if far else "ArrowRight" if shown < value else "ArrowLeft")
        settle(self.page)


def test_the_class_plan_works_from_top_to_bottom(browser, server_url):
    with watched_page(browser, server_url, viewport={"width": 1024, "height": 768}) as page:
        teacher = Teacher(page)
        teacher.open("The leukaemia example, explained", "ABL1 (higher in BCR/ABL)", "All 22 sets are associated")
        page.locator('[class*="st-key-table_genes"]').hover()
        toolbar = '[class*="st-key-table_genes"] [data-testid="stElementToolbarButtonContainer"]'
        assert_apart(page.locator(f"{toolbar}, .st-key-download_all_genes button"))

        teacher.open("Shuffling", "Shuffle the samples")
        teacher.slide("Correlation", 0.2)
        teacher.sees(re.compile(r"they raise (4\d|5\d)% and \d%"))
        teacher.press("All move")
        teacher.slide("Correlation", 0)
        teacher.sees(re.compile(r"they raise \d% and \d\d%"))

        teacher.open("Three questions", "and 1 beyond all other genes")
        teacher.slide("Driver", 0.5)
        teacher.sees("Only the driver's set has an effect")

        teacher.open("Stand-ins", "they are found 100% and 100%")
        teacher.slide("Correlation", 0.95)
        teacher.sees(re.compile(r"they are found 1\d% and 100%"))

        teacher.open("Two residuals", "z correlates with y")
        teacher.press("3 Sum")
        teacher.sees("the test doesn't reject")
        teacher.slide("True effect β of z", 0.4)
        teacher.sees("the test rejects")

        teacher.open("The maximum", "1 drawn")
        teacher.press("Draw 100")
        teacher.slide("Correlation", 0.9)
        teacher.sees("101 drawn", re.compile(r"Bonferroni's about 0\.\d+%"))

        for link, truth in (("No effect", "β = β₀ for every"), ("a real one", "β ≠ β₀ for")):
            teacher.open(link, truth)
            for seed in (2, 3):
                teacher.press("Draw another")
                teacher.sees(f"Seed {seed}", f"of the {seed} data sets drawn")

        teacher.open("The constraints", "η holds it there")
        teacher.slide("Correlation bound η", 0.6)
        teacher.sees(", 0), and η")
        teacher.slide("Residual bound μ", 1)
        teacher.sees("μ holds it there")
        teacher.slide("Limit on explained variance λ", 0.3)
        teacher.sees("Infeasible")

        teacher.open("A pathway with no clear evidence", "Leukaemia", "Notch signaling pathway", "no clear evidence")
        assert_apart(page.locator('[class*="st-key-pair_"]').locator('p:visible, [data-testid="stTooltipIcon"]'))
        teacher.press("Pin this result")
        teacher.slide("Correlation bound η, outcome", 1)
        teacher.sees("to 1.", "no clear evidence")
        assert_apart(page.locator('[class*="st-key-pair_"]').locator('p:visible, [data-testid="stTooltipIcon"]'))
        teacher.open("where it ends", re.compile(r"This group matters.*\(p = 0\.00"), "by hand")

        teacher.open("Double robustness", "At α = 5%, GRIP raises")
        assert_apart(page.locator(".heatmap-label text"))
        teacher.open("ZC, tuned as in the paper", "ZC, with the paper's tuning, raises")

        teacher.open("Dependent samples, taken for independent", "The samples look dependent")
        expect(page.get_by_text("Unpin")).to_have_count(0)
        teacher.press("Pin this result")
        teacher.slide("Big block q", 10)
        teacher.sees("Changed since the pin: big block", "bootstrap by blocks")
        expect(page.get_by_test_id("stAlertContentWarning")).to_have_count(0)

        teacher.open("Size and power", "False alarms stay near the promised 5% for GRIP")
        teacher.open("the example with Explain's options", "Leukaemia", "adaptive statistic, permutation")
        expect(page.get_by_text("Unpin")).to_have_count(0)
        teacher.open("The `paper` preset on the example", "Leukaemia", "This group matters")
        teacher.open("A survival outcome", "no clear evidence")
        # The class starts again for the next group of students.
        teacher.links = class_plan_links()
        teacher.open("The leukaemia example, explained", "ABL1 (higher in BCR/ABL)")
