"""Every link of the class plan opens what it names."""

import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
from streamlit.testing.v1 import AppTest

from grip_core.analysis import run_test
from grip_core.resources import APP_ROOT
from grip_core.ui.frame.navigation import PAGES
from grip_core.ui.group_page.link import from_query
from grip_core.ui.learn_page.texts import LESSONS

PLAN = (Path(__file__).parents[2] / "docs" / "class-plan.md").read_text(encoding="utf-8")
LINKS = {text: urlsplit(url) for text, url in re.findall(r"\[([^\]]+)\]\((http[^)]+)\)", PLAN)}


def links_to(path):
    return [text for text, url in LINKS.items() if url.path == path]


def query_of(text):
    return dict(parse_qsl(LINKS[text].query))


def test_links_lead_to_pages_of_the_local_app():
    pages = {"/", *(f"/{name}" for titles in PAGES.values() for name in titles)}
    assert {url.netloc for url in LINKS.values()} == {"127.0.0.1:8501"}
    assert {url.path for url in LINKS.values()} <= pages
    assert {url.path for url in LINKS.values() if url.query} == {"/", "/explain", "/learn"}


def test_minutes_run_from_0_to_45():
    starts, ends = zip(*re.findall(r"^\| (\d+)–(\d+) ", PLAN, re.MULTILINE), strict=True)
    assert ("0", *ends) == (*starts, "45")


@pytest.mark.slow
def test_each_lesson_opens_with_its_controls():
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=120).switch_page("pages/learn.py")
    for text in links_to("/learn"):
        app.query_params.clear()
        app.query_params.update(query_of(text))
        app.run()
        assert not [*app.exception, *app.error, *app.toast], text
        # The page writes back the controls that it has, and the values that it took.
        assert query_of(text).items() <= app.query_params.items()
        assert app.subheader[0].value == LESSONS[query_of(text)["lesson"]].title


REJECTS = {
    "No effect": False,
    "a real one": True,
    "A pathway with no clear evidence": False,
    "where it ends": True,
    "Dependent samples, taken for independent": False,
    "the example with Explain's options": True,
    "The `paper` preset on the example": True,
    "A survival outcome": False,
}


@pytest.mark.slow
@pytest.mark.parametrize("text", links_to("/"))
def test_a_test_opens_with_the_answer_that_the_plan_expects(text):
    loaded, settings = from_query(query_of(text))
    assert run_test(loaded.dataset, settings).reject == REJECTS[text]


def test_the_pathway_is_significant_only_once_both_fits_are_loose():
    query = query_of("where it ends")
    one_loose = {key: value for key, value in query.items() if key != "test.tuning.eta_theta"}
    loaded, settings = from_query(one_loose)
    assert not run_test(loaded.dataset, settings).reject
    both = run_test(loaded.dataset, from_query(query)[1])
    assert both.pvalue < 0.01
    assert both.shared_drivers


def test_blocks_widen_the_null_distribution_and_end_the_warning():
    query = query_of("Dependent samples, taken for independent")
    loaded, settings = from_query(query)
    before, after = (run_test(loaded.dataset, replace(settings, big_block=size)) for size in (None, 10))
    assert after.critical_value > 1.2 * before.critical_value
    assert (len(before.warnings), len(after.warnings)) == (1, 0)
